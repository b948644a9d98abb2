"""The most that a site file or a D-Settlement project may hold."""

FILE_BYTES = 20_000_000
LAYERS = 200
EVENTS = 500
"""Of each of loads, periods of vacuum and times."""
WATER_CHANGES = 5000
NOTES = 1000
VERTICALS = 1000
LINE_POINTS = 2000
STATIONS = 500
STATION_DRAWS = 400_000
"""Stations times draws, which are all held at once."""
