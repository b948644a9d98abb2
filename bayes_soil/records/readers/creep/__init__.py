"""Last stage, for a creep test: from a table's columns to a record.

Readings in time pass through these, in order:

    creep_columns   which columns hold the time, the gauge and the stress
    specimen_rows   those columns in SI units, for each sheet or block
    specimens       which sheets and blocks belong to which specimen; the way in, by `table_records`
    assembly        one specimen's rows as a record, with the help of the next four
    row_order       the rows in order, on a clock that starts with the load
    gauges          from what the gauge showed to strain
    rezeroing       steps that each count from their own zero, added up
    timeline        one reading for each time

A table with one row for each load goes by `compression_curves` and `increments` instead. Last, a record of
any format takes what the user said (`overrides`), and is checked for sizes that no soil gives
(`plausibility`, which checks plates too).
"""
