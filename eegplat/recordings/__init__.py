"""Recordings, their channels, and the files and tables that they come from."""
