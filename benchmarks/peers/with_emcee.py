"""The standard solid by emcee, with the product's priors and independent noise."""

import json
import sys

import emcee
import numpy as np

time, strain, stress = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
ends = np.log([[2e5, 2e10], [5e4, 1e10], [1, 3.156e7], [2e-4 * strain.max(), 0.05 * strain.max()]])
centre, spread = ends.mean(axis=1), np.ptp(ends, axis=1) / 3.29


def log_density(logarithms):
    E, H, n, noise = np.exp(logarithms).T[..., None]
    curve = 1e3 * stress * (1 / H + (1 / E - 1 / H) * np.exp(-time * H / (E * n)))
    likelihood = -np.sum(0.5 * ((strain - curve) / noise) ** 2, axis=1) - time.size * logarithms[:, 3]
    return likelihood - 0.5 * np.sum(((logarithms - centre) / spread) ** 2, axis=1)


np.random.seed(1)
start = np.log([1e3 * stress[0] / strain[0], 1e3 * stress[0] / strain[-1], time[-1] / 10, 1e-4])
sampler = emcee.EnsembleSampler(32, 4, log_density, vectorize=True)
sampler.run_mcmc(start + 0.01 * np.random.randn(32, 4), 2500)
chain = sampler.get_chain(discard=500)
ess = chain[..., 0].size / emcee.autocorr.integrated_time(chain, tol=0).max()
quantiles = np.quantile(np.exp(chain), [0.05, 0.5, 0.95], axis=(0, 1)).T.tolist()
print(json.dumps(dict(zip("EHn", quantiles, strict=False)) | {"ess": ess}))
