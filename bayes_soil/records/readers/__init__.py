"""The stages between a file's bytes and a record. `records.reading` is their public face."""
