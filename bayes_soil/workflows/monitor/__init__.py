"""A forecast updated from a settlement plate."""
