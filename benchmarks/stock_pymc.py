"""Stock `pm.sample` on `fit.model()`, against the fit.

    python benchmarks/stock_pymc.py [LAW ...]

The core laws are fitted to step 5 of the simulated clay, and `isotache` to that whole test; with `--exact`,
each law is fitted to a record simulated from it with no misfit. A gap is the largest, over the free
parameters, between the two samplers' 5, 50 and 95 % quantiles, in posterior deviations on the prior's scale.
"""

import argparse
import time
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm

import bayes_soil as bs
from bayes_soil.laws.priors import unbounded

CLAY = Path(__file__).parent.parent / "data" / "simulated-clay.csv"
STEPS = bs.Load.steps([(k * 17280.0, 1e3 * stress) for k, stress in enumerate((15, 30, 60, 120, 30))])
EXACT = {
    "standard-solid": ({"E": 6.28e6, "H": 3.51e6, "n": 640.0}, 5e4),
    "hereditary": ({"E": 1e7, "C": 1e-9, "alpha": 0.7, "beta": 1.0}, 5e4),
    "hardening": ({"E": 1e7, "A": 3e-11, "R": 3000, "beta": 1.0}, 5e4),
    "ter-stepanian": (
        {"tau_p": 2e4, "G1": 2e7, "G2": 1e7, "zeta": 4e7, "Gm": 3e6, "Gs": 5e5, "gamma_r": 0.1},
        6e4,
    ),
    "isotache": ({"RR": 0.02, "CR": 0.2, "C_alpha": 0.01, "sigma_p": 4e4, "cv": 2e-7, "sigma_0": 4e3}, STEPS),
}


def record_for(law, exact):
    if exact:
        return bs.simulate(law, *EXACT[law], "24 h", noise=5e-5)
    return bs.read(CLAY, step=None if law == "isotache" else 5)


def compare(fit, draws, accept):
    began = time.process_time()
    with fit.model():
        trace = pm.sample(draws, chains=2, cores=1, target_accept=accept, random_seed=0, quiet=True)
    seconds, names = (
        time.process_time() - began,
        [name for name, each in fit.priors.items() if not each.fixed],
    )
    gaps = []
    for name in names:
        ours, theirs = (
            unbounded(each, fit.priors[name].scale)
            for each in (fit.draws[name], trace["posterior"][name].values)
        )
        gaps.append(
            np.abs(np.subtract(*(np.quantile(x, [0.05, 0.5, 0.95]) for x in (ours, theirs)))) / ours.std()
        )
    summary = az.summary(trace, var_names=names, kind="diagnostics", round_to="none")
    gaps = np.array(gaps)
    return (
        f"median {gaps[:, 1].max():.2f}, ends {gaps[:, ::2].max():.2f} ({names[gaps.max(axis=1).argmax()]}), "
        f"R-hat {summary['r_hat'].max():.3f}, ESS {summary['ess_bulk'].min():.0f}, "
        f"{int(trace['sample_stats']['diverging'].sum())} divergences, {seconds:.0f} s of CPU"
    )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("laws", nargs="*", default=list(EXACT))
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--target-accept", type=float, default=0.95)
    given = parser.parse_args()
    for law in given.laws:
        fit = bs.analyze(record_for(law, given.exact), law)[law]
        print(f"{law}: {compare(fit, given.draws, given.target_accept)}", flush=True)


if __name__ == "__main__":
    main()
