"""Layered ground: the site file, stress at depth, and consolidation coupled with creep."""
