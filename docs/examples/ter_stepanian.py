"""Ter-Stepanian's two phases and three fates.

The paper gives its results as figures, with no worked numbers, so these constants are invented.
"""

import numpy as np

from bayes_soil import Load, law

clay = law("ter-stepanian")
stated = {"tau_p": "20 kPa", "G1": "20 MPa", "G2": "10 MPa", "zeta": "40 MPa", "Gm": "2.5 MPa"}
constants = clay.complete(stated | {"Gs": "0.6 MPa", "gamma_r": 0.05})


def rate(stress, time):
    before, after = clay.strain(constants, Load.constant(stress), [0.9999 * time, 1.0001 * time])
    return (after - before) / (0.0002 * time)


turn = 59873.14
print("Strain and its rate at 60 kPa. The rate falls as 1/t until t_m, then rises as t (figures 2 and 3).")
for time in (1.0, 3600.0, turn, 3 * turn):
    strain = clay.strain(constants, Load.constant(60e3), time)[0]
    print(f"  t = {time:8.0f} s: γ = {strain:.8f}, rate = {rate(60e3, time):.3e} /s")

print("Rate × time is a straight line in stress (figure 4).")
stresses = np.array([40e3, 50e3, 60e3])
zeta, tau_p = np.polyfit([3600 * rate(stress, 3600.0) for stress in stresses], stresses, 1)
print(f"  Its slope gives ζ = {zeta / 1e6:.1f} MPa, and its intercept τp = {tau_p / 1e3:.1f} kPa.")

print("The three fates:")
for stress in (15e3, 40e3, 60e3):
    first, last = clay.strain(constants, Load.constant(stress), [0, 1e12])
    if np.isinf(last):
        fate = f"ruptures at {clay.failure_time(constants, stress):.1f} s"
    else:
        fate = "no creep" if last == first else f"stabilizes at γ = {last:.4f}"
    print(f"  {stress / 1e3:.0f} kPa: γ(0) = {first:.5f}, {fate}")
