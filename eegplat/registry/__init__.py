"""The plugin kinds, their hooks, their discovery and their options."""
