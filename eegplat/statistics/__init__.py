"""Metrics, intervals and tests, as plain functions on arrays."""
