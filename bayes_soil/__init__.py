"""Bayesian analysis of soil creep."""
