"""Creep records, load histories, units, and the readers that make them."""
