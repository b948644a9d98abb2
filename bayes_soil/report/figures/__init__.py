"""Figures: each is one function that takes a result and Matplotlib axes."""
