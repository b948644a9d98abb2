"""The real records that the benchmarks share. Sources and licences are in docs/evidence.md."""

import sys
from pathlib import Path

import bayes_soil as bs
from bayes_soil.workflows.backtest import first_loading_steps

DATA = Path(__file__).parent.parent.parent / "shared" / "data"


def folder(name):
    if not (DATA / name).is_dir():
        sys.exit("This benchmark needs the real measurements in ../shared/data.")
    return DATA / name


def specimens():
    return [record for file in sorted(folder("oedometer").glob("*.xml")) for record in bs.read_all(file)]


def oedometer_steps():
    return [step for record in specimens() for step in first_loading_steps(record)]


def firn():
    return [
        bs.read(folder("firn") / f"compaction_id_{number}.csv", time="2 s", strain="6 -", stress=stress)
        for number, stress in (("04", "0.718 MPa"), ("07", "1.415 MPa"))
    ]
