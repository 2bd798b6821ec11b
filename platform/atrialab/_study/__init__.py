"""Comparison studies: a plan in a file, its runs, and its report."""
