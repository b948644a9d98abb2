"""A short run of `benchmarks/fuzz.py`: a damaged file gives a result or an `InputError`, and no warning."""

import importlib

import pytest
from conftest import ROOT

INPUTS = {"tables": 50, "ags": 60, "plates": 50, "motions": 80, "sites": 60}


@pytest.mark.parametrize("reader", INPUTS)
def test_damaged_files_are_read_or_refused(reader, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    fuzzer = importlib.import_module("fuzz").Fuzzer(reader, 1, tmp_path, workbooks=0.005)
    tally = fuzzer.run(range(INPUTS[reader]))
    assert tally.outcomes["faulty"] == 0, tally.faults
    assert tally.outcomes["read"] > 0 and tally.outcomes["refused"] > 0
