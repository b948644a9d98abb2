"""The cost of reading a million simulated readings, against a tenth as many and against pandas alone.

Run: python benchmarks/reading.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas

from bayes_soil.records.reading import read

ROWS = 1_000_000


def forms(count):
    """By name: the text, and what pandas must be told about it."""
    rng = np.random.default_rng(0)
    seconds = np.arange(count)
    strain = 1e-3 * np.log1p(seconds) + rng.normal(0, 1e-5, count)
    stress = 100 + rng.normal(0, 0.2, count)
    header = "time [s],strain,stress [kPa]\n"
    plain = header + "".join(f"{t},{e:.8f},100\n" for t, e in zip(seconds, strain, strict=True))
    logged = "".join(f"{t};{e:.8f};{s:.2f}\n" for t, e, s in zip(seconds, strain, stress, strict=True))
    dates = (np.datetime64("2024-01-25T00:00:00") + seconds).astype(str)
    dated = header + "".join(f"{t},{e:.8f},100\n" for t, e in zip(dates, strain, strict=True))
    return {
        "plain table": (plain, {}),
        "decimal commas, jitter": (
            header.replace(",", ";") + logged.replace(".", ","),
            {"sep": ";", "decimal": ","},
        ),
        "ISO dates": (dated.replace("time [s]", "date"), {"parse_dates": ["date"]}),
    }


def processor_seconds(job, *arguments, **options):
    def once():
        start = time.process_time()
        job(*arguments, **options)
        return time.process_time() - start

    return min(once() for _ in range(3))


def peak_bytes(path):
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    print("form | CPU s | over pandas | time over a tenth | peak MB | memory over a tenth")
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        tenths = forms(ROWS // 10)
        for name, (text, told) in forms(ROWS).items():
            large.write_text(text)
            small.write_text(tenths[name][0])
            seconds, peak = processor_seconds(read, large), peak_bytes(large)
            peer, tenth = processor_seconds(pandas.read_csv, large, **told), processor_seconds(read, small)
            print(
                f"{name} | {seconds:.2f} | {seconds / peer:.1f} | {seconds / tenth:.1f} | "
                f"{peak / 1e6:.0f} | {peak / peak_bytes(small):.1f}"
            )


if __name__ == "__main__":
    main()
