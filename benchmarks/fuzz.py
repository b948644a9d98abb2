"""Damaged copies of the test files, given to each reader. Any bytes must give a result or an `InputError`.

Run: python benchmarks/fuzz.py tables --seconds 600 --seed 1 --keep faults

Another exception, a warning, or more than 2 s of CPU time on one file is a fault. Where a refusal names an
option, the file is tried again with it, as a user would. Input N of a seed is always the same: `--only N`
runs it alone, and lets its exception through.
"""

import argparse
import json
import os
import random
import re
import runpy
import shutil
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from fuzz_mutations import mutated

from bayes_soil import InputError, read_site
from bayes_soil.records.displacement import read_records_or_movement
from bayes_soil.records.motion import read_motion
from bayes_soil.records.readers.investigation import read_logs
from bayes_soil.records.readers.wells import read_wells
from bayes_soil.records.reading import is_plate, read_all, read_plates
from bayes_soil.records.sweep import read_sweep
from bayes_soil.workflows.inspection import Inspection

ROOT = Path(__file__).parent.parent
SLOW = 2.0
LONGEST_SEED = 12_000
SWEEP = b"f [Hz],G' [MPa],G'' [MPa],damping [%]\n0.1,5,0.5,5\n1,6,0.5,4\n10,7,0.4,3\n100,7.5,0.3,2\n"
REAL = {
    "tables": ["../shared/data/polystyrene/creep*.csv", "../shared/data/firn/*.csv"],
    "ags": ["../shared/data/ags/*.ags", "../shared/data/investigations/lurgan.ags"],
    "plates": ["../shared/data/plates/*.csv", "../shared/data/subsidence/holly/[ch][oe]*.csv"],
    "motions": ["../shared/data/polystyrene/oscillation*.csv"],
    "sites": ["../shared/data/d-settlement/*.sli"],
}

# What a user might answer, by the option that a refusal names.
OF_ANY_TABLE = {
    "time": ["1 s", "1 d", "2 min", "1 h", "2"],
    "decimal": ["point", "comma"],
    "date_order": ["dmy", "mdy", "ymd"],
    "time_zone": ["Europe/Amsterdam"],
    "encoding": ["cp1252"],
    "until": ["30 d"],
}
OF_A_RECORD = OF_ANY_TABLE | {
    "strain": ["2 %", "2 mm", "3 -", "2 e", "2 1/MPa"],
    "load": ["3 kPa", "1 kPa", "2 kN", "3 - 4 kPa"],
    "stress": ["50 kPa", "50 kPa", ["50 kPa", "100 kPa"]],
    "height": ["20 mm"],
    "diameter": ["70 mm"],
    "zero": ["0 mm"],
    "void_ratio": ["1.5"],
    "step": [1, 2],
    "step_duration": ["24 h"],
    "step_strain": ["restarts", "cumulative"],
    "sheets": ["steps", "specimens"],
}
OF_A_PLATE = OF_ANY_TABLE | {
    "settlement": ["2 m", "2 mm", "5 m"],
    "fill": ["3 m", "6 m"],
    "plate_level": ["0 m", "3 m"],
    "ground_level": ["3.2 m", "-1.2 m"],
    "rod": ["none", "147d=1m"],
}
OF_A_MOTION = {"unit": ["g", "gal"], "step": ["0.02 s"], "column": [1, 2, "EW"]}


def answering(read, answers, rng):
    """Read a file, giving each option that a refusal asks for."""
    options = {name: rng.choice(values) for name, values in answers.items() if rng.random() < 0.02}
    while True:
        try:
            return read(**options)
        except InputError as error:
            named = [flag.removeprefix("motion-").replace("-", "_") for flag in error.notice.options]
            asked = [name for name in named if name in answers and name not in options]
            if not asked:
                raise
            options[asked[0]] = rng.choice(answers[asked[0]])


def shown(**found):
    """As `inspect --json` gives it."""
    json.dumps(Inspection(**found).to_dict(), allow_nan=False, default=float)


def table(path, rng):
    if rng.random() < 0.1:
        is_plate(path)
        answering(lambda **options: read_records_or_movement(path, **options), OF_A_RECORD, rng)
    else:
        shown(records=answering(lambda **options: read_all(path, **options), OF_A_RECORD, rng))


def ags(path, rng):
    if rng.random() < 0.5:
        read_logs(path, "24 h")
    else:
        shown(records=read_all(path, step_duration="24 h"))


def plate(path, rng):
    if rng.random() < 0.25:
        start = rng.choice([datetime(1925, 1, 1), datetime(1925, 1, 1), None])
        read_wells(
            path, ["upper", "lower"], rng.choice([{}, {"upper": "2"}]), start, rng.choice(["m", None]), {}
        )
    else:
        is_plate(path)
        shown(plates=answering(lambda **options: read_plates(path, **options), OF_A_PLATE, rng))


def motion(path, rng):
    if rng.random() < 0.03 or re.search(rb"Hz]|Modulus", path.read_bytes()[:100]):
        read_sweep(path, rng.choice([(), ("rad/s", "MPa", "%")]))
    else:
        answering(lambda **options: read_motion(path, **options), OF_A_MOTION, rng)


def site(path, rng):
    read_site(path)


READERS = {"tables": table, "ags": ags, "plates": plate, "motions": motion, "sites": site}


def files(*patterns):
    """Their bytes. A long table is cut short, as more files are then tried in a second."""
    paths = sorted(path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file())
    contents = [path.read_bytes() for path in paths]
    return [
        content[:LONGEST_SEED].rpartition(b"\n")[0]
        if path.suffix == ".csv" and content[LONGEST_SEED:]
        else content
        for path, content in zip(paths, contents, strict=True)
    ]


def layouts(test):
    """What a file of tests defines, for its layouts."""
    return runpy.run_path(str(ROOT / "tests" / "records" / f"{test}.py"))


def register():
    """A borehole of the Dutch register, with a log, index tests and an oedometer test."""
    sample = (
        '<waterContentDetermination><r><waterContent uom="%">100</waterContent></r>'
        "</waterContentDetermination>"
        '<volumetricMassDensity uom="g/cm3">1.4</volumetricMassDensity><liquidLimit>80</liquidLimit>'
        '<volumetricMassDensitySolids uom="g/cm3">2.45</volumetricMassDensitySolids>'
        '<TextEncoding decimalSeparator="." tokenSeparator="," blockSeparator=" "/>'
    )
    return (
        '<?xml version="1.0"?><BHR_GT_O><broId>B1</broId><deliveredLocation><pos>120000 450000</pos>'
        "</deliveredLocation><boring><finalDepthBoring>9</finalDepthBoring></boring><descriptiveBoreholeLog>"
        "<layer><upperBoundary>2.5</upperBoundary><lowerBoundary>3.5</lowerBoundary>"
        "<geotechnicalSoilName>veen</geotechnicalSoilName></layer></descriptiveBoreholeLog>"
        f"{layouts('test_read_register')['stepped']([0, 0, 0], sample)}</BHR_GT_O>"
    ).encode()


def investigation():
    """Two holes in AGS4, with the groups that the example investigation lacks."""
    tests = layouts("test_read_logs")
    group, sample = tests["group"], tests["SAMPLE"]
    groups = [
        group("LOCA", "LOCA_ID LOCA_LAT LOCA_LON LOCA_GL:m LOCA_FDEP:m", "A|54:1:2|-6.1|9|8", "B|54|-6|7|5"),
        tests["logged"]("A|0|2|Soft CLAY", "A|2||PEAT", "B|0|5|SAND"),
        group("WSTG", "LOCA_ID WSTG_DPTH:m", "A|1.5"),
        group("ISPT", "LOCA_ID ISPT_TOP:m ISPT_NVAL ISPT_REP", "B|1|12|N=12", "B|3||50/75mm"),
        group("LNMC", f"{sample} LNMC_MC:% LNMC_LAB", "A|1|45|X", "A|3|80|X", "A|4|85|X", "A|5|400|Y"),
        group("LLPL", f"{sample} LLPL_LL:% LLPL_PL:%", "A|1|60|25"),
        group("TRIT", f"{sample} TRIT_TESN TRIT_DEVF:kPa TRIT_BDEN:Mg/m3", "A|1|1|40|1.8"),
        group("GCHM", f"{sample} GCHM_CODE GCHM_RESL GCHM_UNIT", "A|3|LOI|60|%"),
        tests["oedometer"]("A"),
    ]
    return "".join(groups).encode()


def seeds(reader):
    """The sound files that are damaged for a reader."""
    cases = "tests/records/cases"
    if reader == "ags":
        return [
            *files(f"{cases}/ags/*"),
            *files("data/*.ags"),
            *[register(), investigation(), investigation()] * 2,
        ]
    if reader == "plates":
        return files(f"{cases}/plate*/*", f"{cases}/absurd*/plate.csv", "data/*plate.csv", "data/*heads.csv")
    if reader == "motions":
        texts = [text.encode() for text, _ in layouts("test_read_motions")["SAME"].values()]
        return [*files(f"{cases}/motion/*"), *texts, *[SWEEP] * 4]
    if reader == "sites":
        return [*files("models/sites/*.toml", "data/*.toml", "tests/**/*.toml"), *files("tests/**/*.sli") * 8]
    others = {*seeds("plates"), *files(f"{cases}/ags/*", f"{cases}/motion/*")}
    tables = [each for each in files(f"{cases}/*/*", "data/*.csv") if each not in others]
    texts = [text.encode() for text in layouts("test_read_tables")["SAME"].values()]
    return [*tables * 2, *texts, *[register()] * 8]


@dataclass
class Tally:
    """How many inputs were read, and how many refused; and each kind of fault with its first input."""

    outcomes: Counter = field(default_factory=Counter)
    faults: dict = field(default_factory=dict)
    slowest: float = 0.0


class HangError(BaseException):
    """Raised from outside in a reader that does not end."""


def cpu_seconds():
    """Of this process, and of those that parse workbooks for it."""
    return time.process_time() + sum(os.times()[2:4])


def kind_of(error):
    """An exception's type, and the last line of the package that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    where = next((each for each in reversed(frames) if "bayes_soil" in each.filename), frames[-1])
    return f"{type(error).__name__} at {Path(where.filename).name}:{where.lineno}"


@dataclass
class Fuzzer:
    """One reader's inputs for one seed, written to `folder`. `workbooks` is their share, as they are slow."""

    reader: str
    seed: int
    folder: Path
    real: bool = False
    workbooks: float = 0.02

    def __post_init__(self):
        self.sound = [*seeds(self.reader), *(files(*REAL[self.reader]) if self.real else ())]
        # One of the sites reads its wells from this table.
        shutil.copy(ROOT / "data" / "simulated-heads.csv", self.folder)

    def try_one(self, number):
        rng = random.Random(f"{self.reader} {self.seed} {number}")
        content = rng.choice(self.sound)
        while content.startswith(b"PK") and rng.random() > 10 * self.workbooks:
            content = rng.choice(self.sound)
        path = self.folder / "input"
        path.write_bytes(mutated(content, rng, 0 if self.reader == "sites" else self.workbooks))
        with warnings.catch_warnings(action="error"):
            READERS[self.reader](path, rng)

    def run(self, numbers, keep=None):
        """Try the inputs of these numbers. `keep` is a folder for the first input of each kind of fault."""
        tally = Tally()
        for number in numbers:
            began = cpu_seconds()
            fault = words = ""
            try:
                self.try_one(number)
                tally.outcomes["read"] += 1
            except InputError:
                tally.outcomes["refused"] += 1
            except (Exception, HangError) as error:
                tally.outcomes["faulty"] += 1
                fault, words = kind_of(error), str(error)[:100]
            spent = cpu_seconds() - began
            tally.slowest = max(tally.slowest, spent)
            if spent > SLOW and not fault:
                fault, words = f"slow {number}", f"{spent:.1f} s"
            if fault and fault not in tally.faults:
                tally.faults[fault] = f"input {number}: {words}"
                if keep:
                    shutil.copy(self.folder / "input", keep / f"{self.reader}-{self.seed}-{number}")
        return tally


def numbers_for(seconds):
    """0, 1, 2 and so on, until that time has passed. An input that takes five times too long is stopped."""

    def stop(*_):
        raise HangError

    signal.signal(signal.SIGVTALRM, stop)
    end = time.monotonic() + seconds
    number = 0
    while time.monotonic() < end:
        signal.setitimer(signal.ITIMER_VIRTUAL, 5 * SLOW)
        yield number
        number += 1
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("readers", nargs="+", choices=READERS)
    parser.add_argument("--seconds", type=float, default=600, help="by the clock, for each reader")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--real", action="store_true", help="also damage files of ../shared/data")
    parser.add_argument("--only", type=int, help="the number of one input")
    parser.add_argument("--keep", type=Path, help="a folder for the inputs that show a fault")
    given = parser.parse_args()
    if given.keep:
        given.keep.mkdir(exist_ok=True)
    found = False
    for reader in given.readers:
        with tempfile.TemporaryDirectory() as folder:
            fuzzer = Fuzzer(reader, given.seed, Path(folder), given.real)
            if given.only is not None:
                return fuzzer.try_one(given.only)
            began = cpu_seconds()
            tally = fuzzer.run(numbers_for(given.seconds), given.keep)
        spent = cpu_seconds() - began
        print(f"{reader}, seed {given.seed}: {tally.outcomes.total():,} inputs in {spent:.0f} s of CPU")
        print(f"  {dict(tally.outcomes)}; the slowest took {tally.slowest:.2f} s", flush=True)
        for fault, first in tally.faults.items():
            print(f"  {fault}, {first}", flush=True)
        found |= bool(tally.faults)
    return int(found)


if __name__ == "__main__":
    raise SystemExit(main())
