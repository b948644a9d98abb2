"""The standard solid as RheoJAX's Zener model: `fit`, then `fit_bayesian`. It needs its own environment."""

import json
import sys

import numpy as np
from numpyro.diagnostics import effective_sample_size
from rheojax.models import Zener

time, strain, stress = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
compliance, model = strain / (1e3 * stress), Zener()
for name, value in {"Ge": 1 / compliance[-1], "Gm": 1 / compliance[0] - 1 / compliance[-1]}.items():
    model.parameters.set_value(name, value)
model.parameters.set_value("eta", model.parameters.get_value("Gm") * time[-1] / 10)
model.fit(time, compliance, test_mode="creep")
samples = model.fit_bayesian(time, compliance, num_samples=1000, test_mode="creep", seed=1).posterior_samples
lasting, fading, viscosity = (np.asarray(samples[key]) for key in ("Ge", "Gm", "eta"))
draws = {"E": lasting + fading, "H": lasting, "n": viscosity / fading}
quantiles = {key: np.quantile(each, [0.05, 0.5, 0.95]).tolist() for key, each in draws.items()}
ess = min(float(effective_sample_size(each.reshape(4, -1))) for each in draws.values())
print(json.dumps(quantiles | {"ess": ess}))
