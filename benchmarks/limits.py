"""Each limit, just below and just above, in a child process with a cap on its memory and its CPU time.

    python benchmarks/limits.py [CASE ...] [--seconds 600] [--gigabytes 6] [--only below|above]

Below a limit the job must end, and above it must be refused. All inputs are simulated. The children are
forked once the libraries and the solver are loaded, so the seconds leave those out. It needs Linux.
"""

import argparse
import contextlib
import gc
import io
import os
import resource
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import limit_inputs as made
from limit_inputs import bank, layers, outlines, site
from threadpoolctl import threadpool_limits

import bayes_soil as bs
from bayes_soil.cli import main as command
from bayes_soil.records.readers.investigation.reading import read_logs

REFUSED = 2


def settle_once(file, _):
    return command(["settlement", str(file), "--nominal"])


def settle_draws(file, draws):
    return command(["settlement", str(file), "--draws", str(draws)])


def read_copies(file, count):
    """So many files, each of which logs a hole of its own."""
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            Path(folder, f"{number}.ags").write_text(file.read_text().replace('"B0"', f'"B{number}"'))
        read_logs(folder)


def fit_one_law(file, _):
    bs.analyze(bs.read(file), "standard-solid", cores=1)


def call(function, **options):
    def job(file, _):
        function(file, **options)

    return job


@dataclass(frozen=True)
class Case:
    """`text` makes the input of a size, and `job` takes its file and that size."""

    below: int
    above: int
    text: Callable[[int], str | bytes]
    job: Callable = settle_once
    suffix: str = ".toml"


def of_table(below, above, text):
    return Case(below, above, text, call(bs.read_all), ".csv")


def of_workbook(below, above, content):
    return Case(below, above, content, call(bs.read_all, sheets="specimens"), ".xlsx")


def of_xml(below, above, more):
    return Case(below, above, lambda n: made.borehole(more(n)), call(bs.read_all), ".xml")


def of_logs(below, above, text, job=read_logs):
    return Case(below, above, text, call(job, step_duration="24 h"), ".ags")


CASES = {
    # One size of a site.
    "site-bytes": Case(19_990_000, 20_000_000, lambda n: site() + "#" * n),
    "layers": Case(200, 201, lambda n: site(layer=layers(n))),
    "loads": Case(500, 501, lambda n: site(load=outlines(n))),
    "line-points": Case(2000, 2001, lambda n: site(load=outlines(1, n))),
    "water": Case(5000, 5001, lambda n: site(water=made.water(n))),
    "vacuum": Case(500, 501, lambda n: site(drains=made.drains(n))),
    "repeats": Case(1000, 1001, lambda n: site(load=made.repeated(n))),
    "times": Case(500, 501, lambda n: site(times=made.times(n))),
    "notes": Case(1000, 1001, lambda n: site(note=[{"text": f"Remark {each}"} for each in range(n)])),
    "verticals": Case(1000, 1001, lambda n: site(verticals=made.verticals(n))),
    "stations": Case(500, 501, lambda n: site(alignment=made.alignment(n))),
    "draws": Case(40_000, 40_001, lambda _: site(), settle_draws),
    "dates": Case(100, 101, lambda n: site(layer=layers(1), load=made.tides(n))),
    "corners": Case(10, 11, lambda n: site(load=outlines(n, 1999))),
    "history": Case(2000, 100_002, lambda n: site(load=bank(n))),
    # Several sizes together.
    "section": Case(4900, 5000, lambda n: site(load=[bank(n), *outlines(1, 2000)])),
    "layer-strips": Case(1990, 2000, lambda n: site(layer=layers(200), load=[bank(2), *outlines(1, n)])),
    "layer-steps": Case(1900, 2000, lambda n: site(layer=layers(200), load=bank(n))),
    "light-fill": Case(110, 120, lambda n: site(load=made.with_light_fill(n))),
    "places": Case(260, 270, lambda n: site(load=outlines(500), verticals=made.verticals(n))),
    "kept-draws": Case(4800, 5000, lambda _: site(layer=layers(200)), settle_draws),
    "station-draws": Case(800, 801, lambda _: site(alignment=made.alignment(500)), settle_draws),
    "work": Case(4000, 4300, lambda _: site(layer=layers(12), water=made.water(5000)), settle_draws),
    # Files.
    "rows": of_table(5_000_000, 5_000_001, made.table),
    "columns": of_table(1000, 1001, lambda n: made.table(100, n)),
    "cells": of_table(49_900, 50_100, lambda n: made.table(n, 1000)),
    "bytes": of_table(499_000, 501_000, lambda n: made.table(n, width=1000)),
    "row-length": of_table(100_000, 100_002, lambda n: made.table(100, width=n)),
    "specimens": of_table(10_000, 10_001, made.specimens),
    "header-rows": of_table(499, 600, made.under_remarks),
    "blocks": of_table(1000, 1002, made.blocks),
    "sheets": of_workbook(500, 501, made.workbook),
    "workbook-cells": of_workbook(20_000, 20_001, lambda n: made.workbook(1, n, 1000)),
    "workbook-parts": of_workbook(9996, 9997, lambda n: made.workbook(others=[b""] * n)),
    "unpacked": of_workbook(993, 995, lambda n: made.padded_workbook(6, n)),
    "packing": of_workbook(240, 270, lambda n: made.padded_workbook(1, n)),
    "xml-bytes": of_xml(99_990_000, 100_000_000, lambda n: f"<remark>{'x' * n}</remark>"),
    "xml-elements": of_xml(999_980, 1_000_000, lambda n: "<remark/>" * n),
    "xml-depth": of_xml(99, 100, lambda n: "<remark>" * n + "</remark>" * n),
    "ags-specimens": of_logs(10_000, 10_001, made.oedometer_tests, bs.read_all),
    "holes": of_logs(2000, 2001, made.logs),
    "strata": of_logs(1000, 1001, lambda n: made.logs(1, n)),
    "results": of_logs(100_000, 100_001, lambda n: made.logs(500, results=n)),
    "ags-rows": of_logs(248, 250, lambda n: made.logs(2000, n)),
    "files": Case(2000, 2001, lambda _: made.logs(1), read_copies, ".ags"),
    "layered-holes": of_logs(1000, 1001, made.logs, bs.investigate),
    "changes": Case(3000, 3001, made.switching, fit_one_law, ".csv"),
    "motion": Case(200_000, 200_001, made.motion, call(bs.read_motion), ".csv"),
}


def in_child(job, seconds, gigabytes, messages):
    """Run a job under the caps. Its exit status, its CPU seconds and its peak memory in MB."""
    sys.stdout.flush()
    if not (child := os.fork()):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
        resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9),) * 2)
        with messages.open("w") as sys.stderr, open(os.devnull, "w") as sys.stdout:
            try:
                status = job() or 0
            except bs.InputError as refusal:
                print(refusal, file=sys.stderr)
                status = REFUSED
            except BaseException:
                traceback.print_exc()
                status = 1
        os._exit(status)
    _, status, used = os.wait4(child, 0)
    return os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def write(file, content):
    file.write_bytes(content.encode() if isinstance(content, str) else content)


def run(case, size, folder, caps):
    """The outcome in a word, and a line that tells the rest."""
    file, messages = folder / f"input{case.suffix}", folder / "messages"
    # Made in a child too, since a fork starts with all the memory that its parent has.
    in_child(lambda: write(file, case.text(size)), 600, caps.gigabytes, messages)
    status, seconds, memory = in_child(lambda: case.job(file, size), caps.seconds, caps.gigabytes, messages)
    file.unlink()
    outcome = {0: "ended", REFUSED: "refused", -signal.SIGXCPU: "stopped"}.get(status, "failed")
    said = " ".join(messages.read_text().split())[-150:] if outcome in ("refused", "failed") else ""
    return outcome, f"{size:>10,} {outcome:8} {seconds:6.1f} s {memory:6.0f} MB  {said}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", choices=list(CASES), metavar="CASE")
    parser.add_argument("--seconds", type=int, default=600, help="the cap on a child's CPU time")
    parser.add_argument("--gigabytes", type=float, default=6, help="the cap on its memory")
    parser.add_argument("--only", choices=["below", "above"], help="one side of each limit")
    asked = parser.parse_args()
    gc.set_threshold(200_000)
    threadpool_limits(1)
    wrong = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "first.toml").write_text(site())
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            settle_once(folder / "first.toml", 0)
        for label in asked.cases or CASES:
            case = CASES[label]
            sides = {"below": (case.below, "ended"), "above": (case.above, "refused")}
            for size, expected in [sides[asked.only]] if asked.only else sides.values():
                outcome, line = run(case, size, folder, asked)
                wrong += outcome != expected
                print(f"{label:14} {line}", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
