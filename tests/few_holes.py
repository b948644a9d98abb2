"""A small investigation, cut from the simulated one that is shipped."""

import csv

from conftest import ROOT

HOLES = ("BH07", "BH08")


def part_of_the_site(path, holes=HOLES, without=()):
    """Write the shipped file with only these holes, and without some of its groups."""
    kept, group, headings = [], "", []
    with (ROOT / "data" / "simulated-investigation.ags").open(newline="", encoding="utf-8") as file:
        for row in filter(None, csv.reader(file)):
            group = row[1] if row[0] == "GROUP" else group
            headings = row if row[0] == "HEADING" else headings
            is_of_a_hole = row[0] == "DATA" and "LOCA_ID" in headings
            if group not in without and (not is_of_a_hole or row[headings.index("LOCA_ID")] in holes):
                kept.append(row)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(kept)
    return path
