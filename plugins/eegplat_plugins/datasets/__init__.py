"""Choices for `dataset=`."""
