"""A model that leaves its store: what must be taken out of it, what it still holds, and its card."""
