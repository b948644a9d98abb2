"""The public jobs, composed from records, inference and predictions."""
