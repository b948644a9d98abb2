"""The site file: what it accepts, and how it tells a mistake."""

import numpy as np
import pytest
from conftest import ROOT

from bayes_soil.errors import InputError
from bayes_soil.files import shipped
from bayes_soil.predict.soil import stated
from bayes_soil.predict.soil.draws import draw_soils, is_fixed
from bayes_soil.records.units import DAY
from bayes_soil.site.files import SITE_FORMAT
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.reading import read_site
from bayes_soil.site.site import Layer, Site
from bayes_soil.workflows.settlement import settlement

SITE = """
[load]
shape = "uniform"
history = [["0 d", "0 kPa"], ["30 d", "60 kPa"]]

[[layer]]
thickness = "4 m"
density = "1600 kg/m^3"
result = "clay/posterior.nc"

[[layer]]
name = "peat"
thickness = "2 m"
law = "isotache"
initial_stress = ["24 kPa", "36 kPa"]
drainage = "instant"
parameters = { RR = 0.02, CR = 0.2, C_alpha = 0.01, OCR = 1.3, t_ref = "1 d" }
"""


def written(folder, text):
    path = folder / "site.toml"
    path.write_text(text, encoding="utf-8")
    return path


def test_a_site_is_read_in_si_units_with_paths_from_its_own_folder(tmp_path):
    site = read_site(written(tmp_path, SITE))
    assert site.depths.tolist() == [0, 4, 6]
    assert site.layers[0].result == tmp_path / "clay" / "posterior.nc"
    assert site.layers[1].initial_stress == (24e3, 36e3)
    assert site.layers[1].parameters["t_ref"].low == DAY
    assert site.load.in_time().at([15 * DAY, 99 * DAY]).tolist() == [30e3, 60e3]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"2 m"', "2", ["layer 2 (peat)", "thickness", "no unit"]),
        ('"2 m"', '"-2 m"', ["layer 2", "thickness", "greater than zero"]),
        ('thickness = "4 m"', "", ["layer 1", "thickness is missing"]),
        ("drainage", "drainge", ["layer 2", "'drainge'", "Did you mean 'drainage'"]),
        ('"instant"', '"fast"', ["layer 2", "drainage", "'both'"]),
        ("RR = 0.02,", "", ["layer 2", "RR is missing"]),
        ("RR = 0.02", "RR = 0.3", ["layer 2", "RR must not exceed CR"]),
        ("RR = 0.02", "Rr = 0.02", ["layer 2", "'Rr'", "Did you mean 'RR'"]),
        ("OCR = 1.3,", "", ["layer 2", "OCR, POP"]),
        ("OCR = 1.3", 'OCR = 1.3, POP = "5 kPa"', ["layer 2", "not both"]),
        ("OCR = 1.3", "OCR = 0.5", ["layer 2", "OCR must be at least 1"]),
        ("CR = 0.2", "CR = [0.3, 0.2]", ["layer 2", "CR", "[low, high]"]),
        ("CR = 0.2", "CR = { median = 0.2 }", ["layer 2", "CR", "cov"]),
        ('"isotache"', '"isotach"', ["layer 2", "Unknown law"]),
        ('result = "clay/posterior.nc"', "", ["layer 1", "result", "law"]),
        ('density = "1600 kg/m^3"', "parameters = { E = 3 }", ["layer 1", "parameters.E"]),
        ('density = "1600 kg/m^3"', "poisson = 0.5", ["layer 1", "poisson", "below 0.5"]),
        ('"36 kPa"', '"36 m"', ["layer 2", "initial_stress"]),
        ('"uniform"', '"circle"', ["[load]", "radius or diameter"]),
        ('"0 d"', '"40 d"', ["[load]", "history", "never fall"]),
        ('"60 kPa"', "60", ["[load]", "history, point 2", "no unit"]),
        ("[load]", "format = 4\n[load]", ["format 4", "Upgrade"]),
        ("[load]", 'watertable = "1 m"\n[load]', ["Did you mean 'water_table'"]),
        ("[load]", '[drains]\nspacing = "1 m"\n[load]', ["[drains]", "diameter is missing"]),
        ('thickness = "2 m"', 'bottom = "6 m"', ["layer 2", "nowhere below", "upwards"]),
        ("drainage =", 'k = "1e-9 m/s"\ncv = "1 m^2/yr"\ndrainage =', ["layer 2", "cv or k"]),
        ("drainage =", 'correlations = [["RR", "CR", 0.5]]\ndrainage =', ["layer 2", "have a range"]),
        ("CR = 0.2", "Cc = 0.5", ["layer 2", "Cc with e0"]),
        ("[load]", '[[water]]\ntime = "1 d"\nheads = { peet = "0 m" }\n[load]', ["Did you mean 'peat'"]),
        ("[load]", '[[load]]\nname = "berm"\noutline = "1 m"\n[[load]]', ["load 1 (berm)", "two points"]),
        ("[load]", '[load]\nplaced = "3 d"', ["[load]", "own dates"]),
        ("[load]", "[load", ["not valid"]),
    ],
)
def test_a_mistake_names_its_place(tmp_path, old, new, words):
    with pytest.raises(InputError) as error:
        read_site(written(tmp_path, SITE.replace(old, new, 1)))
    assert all(word in str(error.value) for word in words), error.value
    assert "<key:" not in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "code", "option", "words"),
    [
        ('"2 m"', '"-2 m"', "value.out-of-range", "thickness", "layer 2 (peat): thickness must"),
        ("OCR = 1.3", "OCR = 0.5", "yield-stress.out-of-range", "parameters.OCR", "at least 1"),
        ('"instant"', '"fast"', "value.invalid", "drainage", "'bottom' or 'both'"),
        ('name = "peat"', "name = 3", "value.invalid", "name", "text in quotes"),
        ("[load]", "verticals = 3\n[load]", "value.invalid", "verticals", "a list of places"),
        ("[load]", 'verticals = [["0 m"]]\n[load]', "value.invalid", "verticals", "[x, y]"),
        ("[load]", 'submerging = "no"\n[load]', "value.invalid", "submerging", "true or false"),
        ("[load]", "[load]\ncount = 0", "value.out-of-range", "count", "at least 1"),
        ("[load]", '[drains]\nspacing = "1 m"\n[load]', "key.missing", "diameter", "[drains]: "),
    ],
)
def test_a_refusal_keeps_its_code_and_key_on_the_way_out(tmp_path, old, new, code, option, words):
    with pytest.raises(InputError) as error:
        read_site(written(tmp_path, SITE.replace(old, new, 1)))
    notice = error.value.notice
    assert (notice.code, notice.option) == (code, option)
    assert words in notice and notice.startswith(str(tmp_path))


def test_a_layers_notes_keep_their_codes():
    site = Site(layers=[Layer(name="sand", thickness=1, parameters={"OCR": 2})])
    assert [note.code for note in site.notes] == ["soil.assumed", "key.unused", "unit-weight.assumed"]
    assert {note.subject for note in site.notes} == {"Layer 1 (sand)"}


@pytest.mark.parametrize(
    ("given", "statistic", "expected"),
    [
        (["2 MPa", "4 MPa"], lambda draws: np.quantile(draws, [0.05, 0.95]), [2e6, 4e6]),
        ({"between": ["2 MPa", "4 MPa"]}, lambda draws: np.quantile(draws, [0.05, 0.95]), [2e6, 4e6]),
        (
            {"median": "3 MPa", "cov": 0.3},
            lambda draws: [np.median(draws), draws.std() / draws.mean()],
            [3e6, 0.3],
        ),
        ({"mean": "3 MPa", "sd": "1 MPa"}, lambda draws: [draws.mean(), draws.std()], [3e6, 1e6]),
        ({"median": "3 MPa", "sd": "1 MPa"}, lambda draws: [np.median(draws), draws.std()], [3e6, 1e6]),
    ],
)
def test_each_form_of_distribution_means_what_it_says(given, statistic, expected):
    site = Site(layers=[Layer(thickness=1, law="standard-solid", parameters={"E": 1e8, "H": given, "n": 1})])
    draws = draw_soils(site, 40_000, 0, lambda law: True, "anything")[0].shares[0].parameters["H"]
    assert not is_fixed(site)
    assert statistic(draws) == pytest.approx(expected, rel=0.02)


def test_fill_and_pulses_become_histories():
    fill = SurfaceLoad(fill=[("0 d", "0 m"), ("10 d", "2 m")], unit_weight="18 kN/m^3")
    assert fill.in_time().peak == pytest.approx(36e3)
    blows = SurfaceLoad(pulse="half-sine", peak="1 MPa", duration="12 ms", count=2, period="50 ms").in_time()
    assert blows.at([0.002, 0.006, 0.03, 0.056]) == pytest.approx([5e5, 1e6, 0, 1e6], rel=1e-3)
    with pytest.raises(InputError, match="period is shorter"):
        SurfaceLoad(pulse="triangle", peak="1 MPa", duration="12 ms", count=2, period="5 ms")


def test_every_shipped_site_reads():
    sites = [read_site(path) for path in (shipped("models") / "sites").glob("*.toml")]
    assert {"embankment", "footing", "impact", "oedometer"} <= {site.name for site in sites}


@pytest.mark.parametrize("version", range(1, SITE_FORMAT + 1))
def test_a_site_file_of_each_format_runs(version):
    result = settlement(ROOT / "tests" / "saved" / f"site-format-{version}.toml", "30 yr", draws=100)
    assert result.site.format == version
    assert 0.3 < np.median(result.at("30 yr")) < 1.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encoding_line_ends_and_the_case_of_choices_change_nothing(tmp_path, encoding):
    text = SITE.replace('"peat"', '"tourbe à fibres"').replace("kg/m^3", "kg/m³")
    plain = read_site(written(tmp_path, text))
    for word in ("uniform", "isotache", "instant"):
        text = text.replace(f'"{word}"', f'"{word.upper()}"')
    (tmp_path / "site.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    site = read_site(tmp_path / "site.toml")
    assert (site.layers, site.load.shape) == (plain.layers, "uniform")


def test_indices_and_unit_weights_mean_what_ratios_and_densities_do():
    parameters = {"Cr": 0.05, "Cc": 0.5, "C_alpha_e": 0.02, "e0": [1.2, 1.8], "OCR": 1}
    site = Site(layers=[Layer(thickness=1, unit_weight="15 kN/m^3", law="isotache", parameters=parameters)])
    drawn = draw_soils(site, 100, 0, lambda law: True, "anything")[0].shares[0].parameters
    assert site.layers[0].density == pytest.approx(1529.6, abs=0.1)
    assert drawn["CR"] == pytest.approx(0.5 / (1 + drawn["e0"]))
    assert drawn["C_alpha"] / drawn["RR"] == pytest.approx(0.4)


def test_layers_of_one_soil_share_its_draws_but_not_their_thickness():
    layer = {"thickness": [1, 2], "law": "consolidation", "parameters": {"M": [1e6, 2e6], "C_alpha": 0}}
    site = Site(layers=[layer | {"soil": "clay"}, layer, layer | {"soil": "clay"}])
    first, other, same = (stated.draw(site, index, 100, 0) for index in range(3))
    assert (first["M"] == same["M"]).all()
    assert (first["M"] != other["M"]).all()
    assert (first["thickness"] != same["thickness"]).all()


def test_a_copy_with_a_new_load_or_density_uses_it(tmp_path):
    site = read_site(written(tmp_path, SITE.replace('"4 m"', '["3 m", "5 m"]')))
    assert site.model_copy(update={"load": SurfaceLoad(stress=5.0)}).loads[0].stress == 5
    layer = site.layers[0].model_copy(update={"density": 1000.0, "thickness": 2.0})
    assert (layer.unit_weight, layer.uncertain) == (9806.65, [])
