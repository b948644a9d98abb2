"""The hereditary integral by superposition, by four points and by the default sum of exponentials.

The load is 50 + 40 sin(2πt/1000) Pa, tabulated each second, and the strain is wanted at every step.
Superposition is quadratic, so it runs at 40 of the steps and its time is scaled up to all of them.
"""

import time
import tracemalloc

import numpy as np

from bayes_soil.classical.hereditary import four_point
from bayes_soil.laws import law
from bayes_soil.laws.loading import Loading
from bayes_soil.records.load import Load

LAW = law("hereditary")
VALUES = {"E": np.inf, "C": 2.16667e-7, "alpha": 0.491667, "beta": 1.2}


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def superposed(load, clock):
    batches = np.array_split(clock, int(np.clip(load.time.size * clock.size / 1e6, 1, clock.size)))
    return np.concatenate([LAW.respond(VALUES, Loading(load, batch), exact=True) for batch in batches])


def peak_memory(load, clock):
    tracemalloc.start()
    LAW.strain(VALUES, load, clock)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    print("    steps  exact [s]  four-point [s]  error  default [s]    error  speed-up  peak [MB]")
    for steps in (1_000, 10_000, 100_000, 1_000_000):
        clock = np.arange(steps + 1.0)
        load = Load(clock, 50 + 40 * np.sin(2 * np.pi * clock / 1000))
        checked = np.linspace(0, steps, 1000 if steps == 1000 else 41).astype(int)[1:]
        exact, exact_time = timed(superposed, load, clock[checked])
        exact_time *= steps / checked.size
        cubic, cubic_time = timed(four_point, VALUES, load, clock)
        default, default_time = timed(LAW.strain, VALUES, load, clock)
        cubic_error, error = (np.abs(each[checked] / exact - 1).max() for each in (cubic, default))
        print(
            f"{steps:9d} {exact_time:10.3g} {cubic_time:15.2g} {cubic_error:6.2g} {default_time:12.3g} "
            f"{error:8.1e} {exact_time / default_time:9.0f} {peak_memory(load, clock):10.0f}"
        )


if __name__ == "__main__":
    main()
