"""From a file to the accelerations of an earthquake. `records.motion` is the way in.

    trace      one component as its file gives it, and the choice among several
    networks   the fixed formats of strong-motion networks: PEER, K-NET, USGS SMC, CSMIP and COSMOS
    columns    any other table, as text or a workbook, with or without a column of time
    samples    one of its columns as numbers, and the step of a column of time
    headings   what the lines above such a table say: its step, its count, its unit and its names

ObsPy would read K-NET alone of these, and is a large dependency for that.
"""
