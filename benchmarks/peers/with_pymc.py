"""The standard solid as a plain PyMC script, with the product's priors and independent noise."""

import json
import sys

import arviz
import numpy as np
import pymc as pm

time, strain, stress = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T


def between(name, low, high):
    return pm.LogNormal(name, np.log(low * high) / 2, np.log(high / low) / 3.29)


with pm.Model():
    E, H, n = between("E", 2e5, 2e10), between("H", 5e4, 1e10), between("n", 1, 3.156e7)
    noise = between("noise", 2e-4 * strain.max(), 0.05 * strain.max())
    curve = 1e3 * stress * (1 / H + (1 / E - 1 / H) * pm.math.exp(-time * H / (E * n)))
    pm.Normal("strain", curve, noise, observed=strain)
    # The peers are given a start, which the product never is.
    start = {"E": 1e3 * stress[0] / strain[0], "H": 1e3 * stress[0] / strain[-1], "n": time[-1] / 10}
    tree = pm.sample(1000, tune=1000, chains=4, initvals=start, random_seed=1, progressbar=False, quiet=True)

draws = {key: tree["posterior"][key].values for key in "EHn"}
quantiles = {key: np.quantile(each, [0.05, 0.5, 0.95]).tolist() for key, each in draws.items()}
print(json.dumps(quantiles | {"ess": min(float(arviz.ess(each)) for each in draws.values())}))
