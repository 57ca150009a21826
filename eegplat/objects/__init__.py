"""Taking Python objects in place of files and plugin names."""
