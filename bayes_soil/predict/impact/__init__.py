"""Settlement under short dynamic loads."""
