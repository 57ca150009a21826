"""Choices for `features=`."""
