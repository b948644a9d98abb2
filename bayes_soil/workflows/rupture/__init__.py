"""The time of failure."""
