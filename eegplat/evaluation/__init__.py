"""Protocols, fitting, scores and statistics. Arrays come in, and results go out."""
