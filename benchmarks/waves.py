"""Amplification for 4000 draws, 10 layers and 500 frequencies, against pyStrata looped over the draws.

pyStrata's profile is built once and given the same complex moduli, which are computed outside its time.
"""

import resource
import time

import numpy as np

from bayes_soil.laws import law
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.material import WaveMaterial
from bayes_soil.site.bedrock import Bedrock

DRAWS, LAYERS, DENSITY, THICKNESS = 4000, 10, 1800.0, 3.0
FREQUENCY = np.geomspace(0.1, 50, 500)
ROCK = Bedrock(density=2300, speed=900)


def random_column():
    rng, materials = np.random.default_rng(0), []
    for index in range(LAYERS):
        stiff = 2e7 * (1 + index) * rng.lognormal(0, 0.2, DRAWS)
        values = {"E": stiff, "H": stiff * rng.uniform(0.6, 0.9, DRAWS), "n": rng.lognormal(-3, 1, DRAWS)}
        materials.append(WaveMaterial.of(law("standard-solid"), values, DENSITY))
    return WaveColumn(materials, [THICKNESS] * LAYERS, ROCK)


def looped_pystrata(column):
    """The transfer functions, and the processor time spent in pyStrata."""
    import pystrata

    class GivenLayer(pystrata.site.Layer):
        comp_shear_mod = comp_shear_vel = None

        def give(self, modulus, density):
            self.comp_shear_mod, self.comp_shear_vel = modulus, np.sqrt(modulus / density)

    soil = pystrata.site.SoilType("", 18.0, None, 0.0)
    # The speeds are unused, but pyStrata finds a layer by comparing them.
    profile = pystrata.site.Profile([GivenLayer(soil, THICKNESS, 100.0 + k) for k in range(LAYERS + 1)])
    profile[-1].give(ROCK.density * ROCK.speed**2 + 0j, ROCK.density)
    base, surface = profile.location("outcrop", index=-1), profile.location("within", index=0)
    motion, calculator = pystrata.motion.Motion(FREQUENCY), pystrata.propagation.LinearElasticCalculator()
    transfer, spent = np.empty((DRAWS, FREQUENCY.size), complex), 0.0
    for draw in range(DRAWS):
        for layer, material in zip(profile, column.part(draw, draw + 1).materials, strict=False):
            layer.give(1 / material.compliance(2 * np.pi * FREQUENCY)[0], DENSITY)
        start = time.process_time()
        calculator(motion, profile, base)
        transfer[draw] = calculator.calc_accel_tf(base, surface)
        spent += time.process_time() - start
    return transfer, spent


def main():
    column = random_column()
    start = time.process_time()
    ours = column.transfer(2 * np.pi * FREQUENCY)
    spent = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    theirs, their_time = looped_pystrata(column)
    print(f"bayes_soil {spent:.2f} s, moduli included; peak memory of the process {memory:.0f} MB")
    print(f"pyStrata   {their_time:.2f} s, moduli excluded")
    print(
        f"ratio {their_time / spent:.1f}; largest relative difference {np.abs(ours / theirs - 1).max():.1e}"
    )


if __name__ == "__main__":
    main()
