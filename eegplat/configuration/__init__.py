"""From overrides and recipes to checked settings. Hydra stays inside this package."""
