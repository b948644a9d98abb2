"""From a specimen, a pool or a water content to the soil of a layer."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT

import bayes_soil as bs
from bayes_soil.inference.selection.scores import rank
from bayes_soil.predict.soil.draws import draw_soils
from bayes_soil.records.units import DAY, YEAR

ABC = "isotache-abc"
CLAY = {"a": 0.015, "b": 0.15, "c": 0.007, "sigma_p": 3e4, "rounding": 0.4}


def steps(stresses, less=0.0):
    return bs.Load.steps([(k * DAY, stress - less) for k, stress in enumerate(stresses)])


def specimen(size=1.0, stresses=(1e4, 2e4, 4e4, 8e4, 16e4), seed=0):
    values = CLAY | {name: size * CLAY[name] for name in "abc"} | {"cv": 3e-7, "sigma_0": 2e3}
    options = {"readings": 20 * len(stresses), "first": 3.0, "noise": 3e-5, "test": "oedometer", "seed": seed}
    return bs.simulate(ABC, values, steps(stresses), len(stresses) * DAY, name=f"size {size}", **options)


def strain(load, at, **layer):
    """Draws (draw, time) of the strain in a thin layer that starts from 2 kPa."""
    site = bs.Site(
        layers=[bs.Layer(thickness=0.02, initial_stress=2e3, **layer)], load=bs.SurfaceLoad(history=load)
    )
    result = bs.settlement(site, at=at, draws=400)
    return result.forecast.settlement[:, np.searchsorted(result.forecast.time, at)] / 0.02


def drawn(region=None, **layer):
    site = bs.Site(layers=[bs.Layer(thickness=3.0, **layer)], region=region)
    return draw_soils(site, 4000, 0, lambda law: law.can("skeleton"), "confined ground")[0]


@pytest.mark.parametrize("returning", [0.0, 1.0])
def test_the_ground_and_the_specimen_are_one_law(returning):
    """They are two codes. They start differently, so natural strain is counted from the first step's end."""
    stresses, at = (1e4, 4e4, 16e4, 8e4), DAY * np.array([1, 2, 3, 4, 300])
    values = CLAY | {"returning": returning}
    ground = strain(steps(stresses, 2e3), at, law=ABC, parameters=values)[0]
    law = bs.law(ABC).strain(values | {"sigma_0": 2e3}, steps(stresses), at)
    ground, law = (np.diff(-np.log1p(-each)) for each in (ground, law))
    assert ground == pytest.approx(law, rel=0.03, abs=2e-5)


def test_creep_returns_after_an_unloading_as_its_formula_has_it():
    from bayes_soil.laws.unloading import delay, share

    at, log_ocr = DAY * np.array([3, 1000]), np.log(2)
    natural = -np.log1p(
        -strain(steps((8e4, 16e4, 8e4), 2e3), at, law=ABC, parameters=CLAY | {"returning": 1})
    )
    later, sooner = (DAY + delay(log_ocr) + age for age in at[::-1] - 2 * DAY)
    assert np.diff(natural[0]) == pytest.approx(CLAY["c"] * share(log_ocr) * np.log(later / sooner), rel=0.04)


def test_a_specimen_settles_under_its_own_test_and_the_next_load():
    record = specimen()
    analysis = bs.analyze(record.until(4 * DAY), [ABC, "hereditary"])
    draws = strain(
        steps((1e4, 2e4, 4e4, 8e4, 16e4), 2e3), DAY * np.array([1, 4, 5]), result=analysis, scatter=0
    )
    truth = [record.until(days * DAY).strain[-1] for days in (1, 4, 5)]
    tested, following = np.diff(draws).T / np.diff(truth)[:, None]
    assert np.quantile(tested, [0.05, 0.95]) == pytest.approx([1, 1], abs=0.06)
    assert 0.05 < rank(following, 1) < 0.95 and following.std() > 3 * tested.std()
    assert list(drawn(result=analysis).weights) == [ABC]


def test_a_water_content_alone_gives_a_soil():
    soil = drawn("netherlands", water_content="85 %")
    p = soil.shares[0].parameters
    assert soil.shares[0].law.name == ABC and "no test" in soil.warnings[0]
    assert np.median(p["b"]) == pytest.approx(0.17, rel=0.1) and np.log(p["b"]).std() == pytest.approx(
        0.17, abs=0.04
    )
    assert 0.04 < np.median(p["c"] / p["b"]) < 0.06 and np.corrcoef(np.log([p["b"], p["c"]]))[0, 1] > 0.4
    # Saturated, with solids of 2650 kg/m³: 2650 (1 + w)/(1 + 2.65 w).
    assert soil.stated["unit_weight"][0] / 9.80665 == pytest.approx(1507, abs=1)
    by_weight = drawn("netherlands", unit_weight="14.78 kN/m^3").shares[0].parameters
    assert np.median(by_weight["b"]) == pytest.approx(np.median(p["b"]), rel=0.1)
    assert "outside" in drawn(water_content="800 %").warnings[-1]


def test_a_layer_from_water_content_settles_as_by_hand():
    layer = bs.Layer(thickness=1.0, water_content="85 %", parameters={"OCR": 1}, initial_stress=3e4)
    result = bs.settlement(
        bs.Site(layers=[layer], load=bs.SurfaceLoad(history=bs.Load.constant(6e4))), at=30 * YEAR, draws=400
    )
    p = {name: np.median(each) for name, each in drawn(water_content="85 %").shares[0].parameters.items()}
    by_hand = -np.expm1(-p["b"] * np.log(3) - p["c"] * np.log(30 * 365.25))
    assert np.median(result.forecast.settlement[:, -1]) == pytest.approx(by_hand, rel=0.05)


def test_a_pooled_soil_reaches_a_site_with_its_correlations(cli, tmp_path):
    files = [tmp_path / f"{k}.csv" for k in range(4)]
    for seed, (file, size) in enumerate(zip(files, (0.7, 0.9, 1.15, 1.45), strict=True)):
        bs.write_record(specimen(size, seed=seed), file)
    pooled = cli("pool", *files, "--law", ABC, "--out", tmp_path / "soil", "--json").json
    p = drawn(result=tmp_path / "soil").shares[0].parameters
    assert np.median(p["b"]) == pytest.approx(pooled["parameters"]["b"]["new_specimen"]["median"], rel=0.05)
    assert 0.2 < np.log(p["b"]).std() < 0.6 and np.corrcoef(np.log([p["b"], p["c"]]))[0, 1] > 0.5
    draws = strain(steps([8e4], 2e3), np.array([DAY]), result=tmp_path / "soil")
    truth = bs.law(ABC).strain(CLAY | {"sigma_0": 2e3}, steps([8e4]), DAY).item()
    assert 0.2 < rank(draws, truth) < 0.8
    with pytest.raises(bs.InputError, match="pooled soil"):
        bs.load(tmp_path / "soil")


@pytest.mark.usefixtures("no_pixels")
def test_a_staged_result_of_format_1_still_serves_a_layer():
    """The file is the isotache law's fit to data/simulated-clay.csv. Never remake it."""
    old = bs.load(ROOT / "tests" / "saved" / "format-1-staged.nc")
    assert not old["isotache"].by_step and not old["isotache"].draws["rounding"].any()
    assert "isotache" in bs.to_html(old)
    record = old.records[0]
    load = replace(record.load, stress=np.maximum(record.load.stress - 2e3, 0))
    assert 0.05 < rank(strain(load, record.time[-1:], result=old), record.strain[-1]) < 0.95
