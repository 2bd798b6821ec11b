"""Plotly figures, shared by notebooks, reports and the dashboard."""
