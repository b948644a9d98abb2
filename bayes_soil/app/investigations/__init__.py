"""From the files of a site investigation to the report on an alignment.

logs       the dropped files, and how they were read
units      the corrections to the proposed soil units, kept in a units file
works      the alignment, the bank, the water and the title block, kept in a site file
figures    the report's plan and sections, and the alignment over the plan
commands   `investigate` and `settlement`, as the form spells them out
form       what the form shows, and what its buttons do
"""
