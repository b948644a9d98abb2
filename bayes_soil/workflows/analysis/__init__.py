"""The main job: rival laws fitted to a record."""
