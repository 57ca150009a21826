"""Choices for `classifier=`."""
