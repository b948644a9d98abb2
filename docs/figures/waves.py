"""Draw docs/waves.png: a creep curve, the damping that it implies, and a layer's amplification.

All is computed, for the standard solid of the sandy loam in Kendzera and Rushchitsky (2023).
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bayes_soil import Load, law
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.dispersion import decay_in_space
from bayes_soil.predict.waves.material import WaveMaterial
from bayes_soil.report import style
from bayes_soil.site.bedrock import Bedrock

SOLID = law("standard-solid")
LOAM = {"E": 6.28e6, "H": 3.51e6, "n": 639.87}
FIRST, LAST = 10.0, 1e4  # s, the readings of an imagined test

material = WaveMaterial.of(SOLID, LOAM, density=1089.0)
figure = Figure(figsize=(9.5, 3), layout="constrained")
creep, loss, ground = map(style.axes, figure.subplots(1, 3))

time = np.geomspace(0.1, 1e6, 200)
creep.semilogx(time, 100 * SOLID.strain(LOAM, Load.constant(28e3), time), color=style.BLUE)
creep.axvspan(FIRST, LAST, color=style.GREEN, alpha=0.15, linewidth=0, label="read")
creep.set(xlabel="time [s]", ylabel="strain [%]", title="Creep under 28 kPa")
style.legend(creep)

frequency = np.geomspace(1e-7, 30, 200)
loss.loglog(frequency, decay_in_space(material, frequency)["inverse_q"][0], color=style.BLUE)
informed = 1 / (2 * np.pi * np.array([LAST, FIRST]))
loss.axvspan(*informed, color=style.GREEN, alpha=0.15, linewidth=0, label="informed")
loss.axvspan(0.1, 20, color=style.RED, alpha=0.15, linewidth=0, label="seismic")
loss.set(xlabel="frequency [Hz]", ylabel="1/Q", title="Its attenuation")
style.legend(loss, loc="lower left")

frequency = np.linspace(0.01, 12, 1000)
column = WaveColumn([material], [10.0], Bedrock(density=2200.0, speed=300.0))
ground.plot(frequency, np.abs(column.transfer(2 * np.pi * frequency))[0], color=style.BLUE)
ground.set(xlabel="frequency [Hz]", ylabel="surface over outcrop", title="10 m of it on rock", ylim=(0, None))
figure.savefig(Path(__file__).parents[1] / "waves.png", dpi=100)
