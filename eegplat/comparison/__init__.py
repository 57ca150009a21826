"""Ranking and tabulating stored runs."""
