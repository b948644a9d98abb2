"""Models of the ground under a settlement plate."""
