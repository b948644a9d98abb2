"""Priors, noise, sampling, diagnostics, comparison and pooling."""
