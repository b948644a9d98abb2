"""Shear waves against check values, the wave equation, closed forms and pyStrata."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from bayes_soil.laws import all_laws, law
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.dispersion import dispersion
from bayes_soil.predict.waves.material import WaveMaterial
from bayes_soil.site.bedrock import Bedrock

LOAM = {"E": 6.28e6, "H": 3.51e6, "n": 639.87}
SOILS = {
    "standard-solid": {"E": 6e7, "H": 4e7, "n": 0.05},
    "burgers": {"E": 9e7, "E_K": 4e8, "eta_K": 1e7, "eta_M": 2e8},
    "nishihara": {"E": 9e7, "E_K": 4e8, "eta_K": 1e7, "eta_M": 2e8, "sigma_s": 2e4},
    "fractional-zener": {"E": 6e7, "E_K": 1e8, "tau": 0.05, "alpha": 0.6},
    "kelvin-chain": {"J0": 1e-8, "J3": 2e-9, "J6": 4e-9, "eta": 1e9},
    "hereditary": {"E": 2e7, "C": 1e-9, "alpha": 0.8, "beta": 1.1},
    "ter-stepanian": {"tau_p": 2e4, "G1": 2e8, "G2": 1e8, "zeta": 4e8, "Gm": 2e6, "Gs": 1e5, "gamma_r": 0.05},
}
MATERIALS = {name: WaveMaterial.of(law(name), values, 1800.0, 5e4) for name, values in SOILS.items()}
THICKNESSES = np.resize([4.0, 7.0, 3.0, 12.0], len(SOILS)).tolist()
ROCK = Bedrock(density=2300, speed=900, damping=0.01)
LOAM_SITE = """
[[layer]]
thickness = "10 m"
density = "1089 kg/m^3"
law = "standard-solid"
parameters = { E = "6.28 MPa", H = "3.51 MPa", n = "639.87 s" }
"""


def test_check_values_through_the_command(cli, tmp_path):
    (tmp_path / "site.toml").write_text(LOAM_SITE)
    result = cli(
        "waves", tmp_path / "site.toml", "--frequency", "1e-4 Hz", "--frequency", "1Hz", "--json"
    ).json
    keys = ("speed", "attenuation", "inverse_q", "temporal_decay", "temporal_speed")
    expected = [
        [61.138911, 1.2460202e-6, 0.24610732, 8.5685462e-5, 59.615499],
        [75.939176, 4.5387105e-6, 1.0971058e-4, 3.4466594e-4, 75.939176],
    ]
    rows = result["layers"][0]["frequencies"]
    for level in ("q05", "median", "q95"):
        assert_allclose([[row[key][level] for key in keys] for row in rows], expected, rtol=1e-7)
    number = 2 * np.pi / 75.939176 - 4.5387105e-6j
    assert result["amplification"][1]["median"] == pytest.approx(1 / abs(np.cos(10 * number)), rel=1e-7)
    assert any("soils show percents" in warning for warning in result["warnings"])


def test_decay_in_time_is_the_least_real_root_of_the_cubic():
    rng = np.random.default_rng(0)
    E, n = 1e7, 10 ** rng.uniform(-3, 5, 60)
    H, frequency = E * 10 ** rng.uniform(-3, -0.001, 60), np.geomspace(1e-7, 1e3, 11)
    found = dispersion(WaveMaterial.of(law("standard-solid"), {"E": E, "H": H, "n": n}, 1500.0), frequency)
    for (draw, place), alpha in np.ndenumerate(found["temporal_decay"]):
        h, w = H[draw] / E, 2 * np.pi * frequency[place] * n[draw]
        inverse = np.roots([-(w**2) * (1 - h), 2 * (w**2 + h), -(1 + 3 * h), 2])
        assert alpha * n[draw] == pytest.approx(1 / inverse[inverse.imag == 0].real.max(), rel=1e-7)


@pytest.mark.parametrize("frequency", [1e-5, 2e-4, 1e-2])
def test_both_waves_satisfy_the_standard_solids_wave_equation(frequency):
    E, H, n = LOAM.values()
    found = dispersion(WaveMaterial.of(law("standard-solid"), LOAM, 1089.0), np.array([frequency]))
    omega = 2 * np.pi * frequency
    in_space = (1j * omega, -1j * omega / found["speed"] - found["attenuation"])
    in_time = (1j * omega - found["temporal_decay"], -1j * omega / found["temporal_speed"])
    for dt, dx in (in_space, in_time):
        # ρ u_tt + n ρ u_ttt = E n u_xxt + H u_xx, for u = exp(dt t + dx x).
        assert_allclose(1089 * (dt**2 + n * dt**3), (E * n * dt + H) * dx**2, rtol=1e-10)


def test_these_are_all_the_laws_with_a_complex_modulus():
    assert set(SOILS) == {name for name, each in all_laws().items() if each.can("compliance")}


@pytest.mark.parametrize("name", SOILS)
def test_every_law_gives_waves_that_solve_its_equation_and_lose_energy(name):
    frequency = np.geomspace(1e-6, 1e3, 901)
    omega, found = 2 * np.pi * frequency, dispersion(MATERIALS[name], frequency)
    fading = omega + 1j * found["temporal_decay"]
    number = omega / found["temporal_speed"]
    assert_allclose(1800 * fading**2 * MATERIALS[name].compliance(fading), number**2, rtol=1e-6)
    assert min(found["attenuation"].min(), found["temporal_decay"].min()) > 0
    slowness = np.gradient(omega / found["speed"][0], omega)
    assert_allclose(found["group_speed"][0, 1:-1], 1 / slowness[1:-1], rtol=2e-4)
    # With little damping, a packet loses in time what it loses along its path.
    along = found["attenuation"] * found["group_speed"]
    assert found["temporal_decay"][0, -1] == pytest.approx(along[0, -1], rel=1e-3)


def test_an_elastic_solid_does_not_decay():
    found = dispersion(
        WaveMaterial.of(law("standard-solid"), LOAM | {"H": LOAM["E"]}, 1089.0), np.array([1.0])
    )
    assert_allclose([found["temporal_decay"], found["attenuation"]], 0, atol=1e-14)


@pytest.mark.parametrize("angle", [0.0, 0.6])
def test_one_layer_is_one_over_the_cosine(angle):
    soil, omega = MATERIALS["hereditary"], np.geomspace(0.01, 300, 200)
    number = omega * np.sqrt(1800 * soil.compliance(omega)) * np.cos(angle)
    assert_allclose(
        WaveColumn([soil], [9.0], angle=angle).transfer(omega), 1 / np.cos(9 * number), rtol=1e-11
    )


@pytest.mark.parametrize(
    ("rock", "angle"), [(ROCK, 0.0), (ROCK, 1.1), (Bedrock(density=1700, speed=120), 1.0)]
)
def test_layers_match_integration_of_the_wave_equation(rock, angle):
    omega, modulus = 23.0, rock.density * rock.speed**2 * (1 + 2j * rock.damping)
    number = omega * np.sqrt(rock.density / modulus)
    states = [np.array([1, 0j])]
    for material, thickness in zip(MATERIALS.values(), THICKNESSES, strict=True):
        compliance = material.compliance(omega)[0, 0]
        slope = np.array([[0, compliance], [(number * np.sin(angle)) ** 2 / compliance - 1800 * omega**2, 0]])
        solved = solve_ivp(lambda z, y, a=slope: a @ y, (0, thickness), states[-1], rtol=1e-11, atol=1e-13)
        states.append(solved.y[:, -1])
    outcrop = states[-1][0] + states[-1][1] / (1j * modulus * number * np.cos(angle))
    found = WaveColumn(list(MATERIALS.values()), THICKNESSES, rock, angle).interfaces(omega)
    assert_allclose(found[0, :, 0], np.array(states)[:, 0] / outcrop, rtol=1e-8)


@pytest.mark.parametrize(("rock", "field"), [(ROCK, "outcrop"), (None, "within")])
def test_layers_match_pystrata_under_the_same_moduli(rock, field, monkeypatch):
    pystrata = pytest.importorskip("pystrata")
    monkeypatch.setattr(pystrata.site, "COMP_MODULUS_MODEL", "seed")

    def layer(thickness, density, modulus):
        weight, damping = density * pystrata.site.GRAVITY / 1e3, modulus.imag / modulus.real / 2
        soil = pystrata.site.SoilType("", weight, None, damping)
        return pystrata.site.Layer(soil, thickness, np.sqrt(modulus.real / density))

    column = WaveColumn(list(MATERIALS.values()), THICKNESSES, rock)
    for frequency in np.geomspace(0.1, 50, 25):
        omega = 2 * np.pi * frequency
        moduli = [1 / each.compliance(omega)[0, 0] for each in column.materials]
        layers = [layer(h, 1800, modulus) for h, modulus in zip(THICKNESSES, moduli, strict=True)]
        profile = pystrata.site.Profile([*layers, layer(0, 2300, 2300 * 900**2 * (1 + 0.02j))])
        calculator, base = pystrata.propagation.LinearElasticCalculator(), profile.location(field, index=-1)
        calculator(pystrata.motion.Motion([frequency]), profile, base)
        places = [profile.location("within", index=k) for k in range(len(layers) + 1)]
        theirs = [calculator.calc_accel_tf(base, place) for place in places]
        assert_allclose(column.interfaces(omega)[0], theirs, rtol=1e-10)


@pytest.mark.filterwarnings("error")
def test_thick_strongly_damped_layers_stay_finite():
    mud = WaveMaterial.of(law("burgers"), {"E": 1e6, "E_K": 1e6, "eta_K": 1e3, "eta_M": 1e3}, 1500.0)
    omega = np.geomspace(0.001, 1e4, 50)
    found = WaveColumn([MATERIALS["burgers"], mud, mud], [5.0, 2000.0, 1.0]).interfaces(omega)[0]
    assert np.isfinite(found).all()
    assert found[0, -1] == 0
    number = omega * np.sqrt(1500 * mud.compliance(omega)[0])
    assert_allclose(found[2, 20:], np.exp(-1j * number[20:]), rtol=1e-9)


def test_resonance_is_found_however_narrow_the_peak():
    loam = WaveMaterial.of(law("standard-solid"), LOAM | {"n": np.array([639.87, 6e4])}, 1089.0)
    frequency, peak = WaveColumn([loam], [10.0]).resonance()
    assert_allclose(frequency, 75.939176 / 40, rtol=1e-6)
    assert_allclose(peak, 2 / (np.pi * dispersion(loam, frequency[:1])["damping"][:, 0]), rtol=1e-6)


@pytest.mark.parametrize("rock", [ROCK, None])
def test_resonance_is_the_first_peak_of_the_curve(rock):
    column, frequency = WaveColumn(list(MATERIALS.values()), THICKNESSES, rock), np.linspace(0.5, 3, 25001)
    curve = np.abs(column.transfer(2 * np.pi * frequency)[0])
    assert_allclose(np.ravel(column.resonance()), [frequency[curve.argmax()], curve.max()], rtol=1e-4)


def test_soil_stiffer_than_its_base_has_no_resonance():
    column = WaveColumn([MATERIALS["burgers"]], [10.0], Bedrock(density=1500, speed=60))
    assert np.isnan(column.resonance()).all()
