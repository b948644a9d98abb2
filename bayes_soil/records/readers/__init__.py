"""The stages between a file's bytes and a record. `records.reading` is their public face.

    bytes ─┬─► sheets ─► tables ─┬─► creep, with loads ─► Record
           │           │         └─► plates ────────────► Plate
           ├───────────┴─► motions ─────────────────────► Motion
           ├─► ags ─────────────────────────────────────► Record
           └─► register ────────────────────────────────► Record

`investigation` gathers the holes of AGS and register files into the `Logs` of one site.

`options` holds what a user may say about a file, and `limits` how large it may be. A reader first lists
its specimens or plates by name (`unbuilt`), and builds only those that were chosen.

Every stage appends to one list, `notes`, a `Notice` of whatever it dropped, flipped or assumed. A note
informs, unless it gives reason to doubt the record: then it weakens. Where a file can be read in two ways
and nothing in it favours one, the stage raises an `InputError` that names the option which settles it.
"""
