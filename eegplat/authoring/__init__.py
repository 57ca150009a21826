"""For authors of plugins: the scaffold of a new one, and the checks that each kind must pass."""
