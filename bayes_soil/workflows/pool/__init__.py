"""A soil from its specimens."""
