"""Choices for `selector=`."""
