"""The soil of the 2015 paper on short dynamic loads, under a triangular pulse of 10 ms.

The constants are the paper's. Its load is lost from our copy, so the pulse is ours.
"""

import numpy as np

from bayes_soil import Load, law

soil = {"E_load": "200 MPa", "E_def": "30 MPa", "E_unload": "400 MPa", "mu": 500.0, "sigma_s": "0.4 MPa"}

for peak in ("2 MPa", "0.3 MPa"):
    pulse = Load.table([("0 ms", "0 MPa"), ("5 ms", peak), ("10 ms", "0 MPa")])
    strain = law("viscoplastic").strain(soil, pulse, np.linspace(0, 0.01, 2001))
    total, residual = strain.max(), strain[-1]
    print(f"Peak {peak}: total {total:.6f}, residual {residual:.6f}, elastic {total - residual:.6f}")

print("The paper prints total 0.0652, residual 0.0319 and elastic 0.0333 for one layer of this soil.")
print("With E_unload = 2 E_load its equations never give an elastic part above the residual one.")
