"""Inference from a settlement plate's surveys."""
