"""Comparison tables, figures and the HTML report."""
