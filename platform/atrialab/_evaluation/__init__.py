"""Comparing stored results: with labels, and with each other."""
