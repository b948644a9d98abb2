"""The error of the three-point method, least squares and the posterior median, against the noise level.

Records are simulated from the sandy loam's standard solid, with 40 readings 54 s apart, so that t₁ = 540 s,
2t₁ and 4t₁ are among them. Each figure is the median absolute error in percent; a method that finds no
solution counts as infinitely wrong.
"""

import numpy as np

import bayes_soil as bs

TRUTH = {"E": 6.28e6, "H": 3.51e6, "n": 639.87}
RUNS = 40


def estimates(record):
    draws = bs.analyze(record, "standard-solid")["standard-solid"].draws
    try:
        three = bs.three_point(record, "540 s").parameters
    except bs.InputError:
        three = dict.fromkeys(TRUTH, np.inf)
    return three, bs.least_squares(record).parameters, {key: np.median(draws[key]) for key in TRUTH}


def main():
    print("noise | three-point E, H, n | least squares E, H, n | posterior E, H, n")
    for noise in (1e-5, 5e-5, 1e-4, 3e-4):
        errors = []
        for seed in range(RUNS):
            record = bs.simulate(
                "standard-solid", TRUTH, 28258.51, 2160, readings=40, spacing="linear", noise=noise, seed=seed
            )
            errors.append([[abs(each[key] / TRUTH[key] - 1) for key in TRUTH] for each in estimates(record)])
        cells = (", ".join(f"{100 * error:.2g}" for error in row) for row in np.median(errors, axis=0))
        print(noise, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
