"""Predictions: draws in, labelled draws out. Nothing here needs PyMC."""
