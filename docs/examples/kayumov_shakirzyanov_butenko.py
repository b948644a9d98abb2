"""Hereditary against hardening creep, and the four-point method (Kayumov, Shakirzyanov and Butenko)."""

import numpy as np

from bayes_soil import Load, compare_hereditary, four_point, law

hardening = {"E": np.inf, "A": 1.11e-6, "R": 1e5, "beta": 1.2}  # printed as 1.11e6 and 11e5
printed = {"E": np.inf, "C": 2.16667e-7, "alpha": 0.491667, "beta": 1.2}

result = compare_hereditary(hardening, "50 Pa", "1100 s")
print(f"Matched: α = {result.hereditary['alpha']:.6f} (printed 0.491667)")
print(f"         C = {result.hereditary['C']:.5e} (printed 2.16667e-7)")

print("Largest error of finite differences (figure 1):")
for steps, error in result.convergence.items():
    print(f"  {steps:5d} steps: {100 * error:.3g} %")

print("Hereditary over hardening creep at other stresses (figure 2):")
for curves in result.constant:
    print(f"  σ = {curves.load.peak:5.1f}: {curves.hereditary[-1] / curves.hardening[-1]:.2f}")

print("Under 50 + 50 sin(0.001πt), with the printed α and C (figure 3):")
clock = np.linspace(0, 2000, 8001)
sine = Load(clock, 50 + 50 * np.sin(0.001 * np.pi * clock))
for time in (500, 1000, 1500, 2000):
    recovering = law("hereditary").strain(printed, sine, time)[0]
    lasting = law("hardening").strain(hardening, sine, time)[0]
    print(f"  t = {time:4d}: hereditary {recovering:.5e}, hardening {lasting:.5e}")

linear, cycle, times = printed | {"beta": 1.0}, Load.cycles(1.0, 0.81, 15.0, 1), np.linspace(0, 15, 121)
exact = law("hereditary").strain(linear, cycle, times)
error = np.abs(four_point(linear, cycle, times) - exact).max() / exact.max()
print(f"Four points on 1 + 0.81 sin(2πt/15) are off by {100 * error:.1f} % of the largest strain (figure 5).")
