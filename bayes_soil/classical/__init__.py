"""Deterministic methods that engineers use by hand, as baselines."""
