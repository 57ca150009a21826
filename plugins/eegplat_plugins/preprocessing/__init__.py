"""Choices for `preprocessing=`."""
