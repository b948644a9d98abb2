"""What `settlement` tells a designer beside the settlement: sections, pore pressures, levels and designs."""

import numpy as np
import pytest
from scipy import stats

from bayes_soil.errors import InputError
from bayes_soil.predict.settlement.ranking import leading
from bayes_soil.predict.settlement.stages import Stages
from bayes_soil.records.load import Load
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.report.results import to_html
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.site import Drains, Layer, Site
from bayes_soil.workflows.settlement import settlement

LEVELS = {"q05": 0.05, "median": 0.5, "q95": 0.95}
MODULUS = stats.lognorm(0.2, scale=4e5)


def elastic(modulus=4e5, thickness=4, **more):
    return Layer(thickness=thickness, law="consolidation", parameters={"M": modulus, "C_alpha": 0}, **more)


def uncertain():
    return elastic(list(MODULUS.ppf([0.05, 0.95])))


def clay(compression=0.25, **more):
    parameters = {"RR": 0.02, "CR": compression, "C_alpha": 0.008, "POP": 1.5e4, "returning": 1}
    return Layer(thickness=5, unit_weight=15e3, law="isotache", cv=6e-8, parameters=parameters | more)


def fill(*pairs):
    return SurfaceLoad(fill=[(day * DAY, thickness) for day, thickness in pairs], unit_weight=18e3)


def road(*loads, spacing=1.5, layer=None):
    drains = Drains(spacing=spacing, diameter=0.06, start=30 * DAY)
    return Site(layers=[layer or clay()], loads=loads, drains=drains, water_table=0.5, drained_base=True)


def outline(level, **dates):
    """Wide enough to be a uniform fill."""
    points = [(-1e3 - 2 * level, 0), (-1e3, level), (1e3, level), (1e3 + 2 * level, 0)]
    return SurfaceLoad(outline=points, unit_weight=18e3, **dates)


def designed(site, **more):
    return settlement(site, "30 yr", handover="400 d", residual_limit="50 mm", **more)


def test_pore_pressure_and_degree_of_consolidation_are_terzaghis():
    site = Site(layers=[elastic(cv=1e-7, unit_weight=2e4)], load=SurfaceLoad(history=Load.constant(5e4)))
    (state,) = settlement(site, 0.2 * 2**2 / 1e-7).to_dict()["consolidation"]
    modes = np.pi * (np.arange(50) + 0.5)
    decay = 2 / modes * np.exp(-0.2 * modes**2)
    assert state["degree_of_consolidation"]["median"] == pytest.approx(1 - (decay / modes).sum(), abs=2e-3)
    for row in state["depths"]:
        excess = 5e4 * decay @ np.sin(modes * row["depth"] / 2)
        assert row["excess_pore_pressure"]["median"] == pytest.approx(excess, abs=150)
        assert row["degree_of_consolidation"]["median"] == pytest.approx(1 - excess / 5e4, abs=3e-3)
        before = (2e4 - site.water_unit_weight) * row["depth"]
        assert row["effective_stress"]["median"] == pytest.approx(before + 5e4 - excess, abs=150)


def test_without_weights_there_is_a_gain_of_stress_but_no_effective_stress():
    result = settlement(Site(layers=[elastic()], load=SurfaceLoad(history=Load.constant(5e4))), "1 yr")
    (middle,) = result.to_dict()["consolidation"][0]["layers"]
    assert middle["gained_stress"]["median"] == pytest.approx(5e4)
    assert middle["effective_stress"]["median"] is None


def test_every_vertical_has_the_band_that_it_would_have_as_the_point():
    strip = SurfaceLoad(shape="strip", width=6, x=2, history=Load.constant(5e4))
    site = Site(layers=[uncertain()], load=strip, verticals=[-2, 2, 4])
    keys = settlement(site, "1 yr").to_dict()
    assert [each["point"] for each in keys["verticals"]] == [[-2, 0], [2, 0], [4, 0]]
    assert len(keys["cross_section"]) > 10
    for vertical in keys["verticals"]:
        alone = settlement(site, "1 yr", point=vertical["point"]).at("1 yr")
        for key, level in LEVELS.items():
            assert vertical["settlement"][0][key] == pytest.approx(np.quantile(alone, level), rel=0.01)


def test_the_level_and_the_fill_needed_on_elastic_ground():
    """The top of h of fill stands at h (1 - 72 kPa/M)."""
    site = Site(layers=[uncertain()], load=fill((0, 0), (10, 2)), surface=-1)
    keys = settlement(site, "1 yr", design_level="2 m", risk=0.1).to_dict()
    for key, level in LEVELS.items():
        assert keys["fill_level"][0][key] == pytest.approx(1 - 2 * 72e3 / MODULUS.ppf(level), abs=0.01)
        needed = 3 / (1 - 72e3 / MODULUS.ppf(1 - level))
        assert keys["design_level"]["needed_fill"][key] == pytest.approx(needed, abs=0.02)
    assert keys["design"]["least_fill"] == pytest.approx(3 / (1 - 72e3 / MODULUS.ppf(0.1)), abs=0.02)
    modulus = keys["layers"][0]["parameters"]["M"]
    assert (modulus["unit"], modulus["q95"]) == ("Pa", pytest.approx(MODULUS.ppf(0.95), rel=0.02))


def test_no_fill_reaches_a_level_on_ground_that_sinks_faster():
    site = Site(layers=[elastic(1e6, thickness=200)], load=fill((0, 0), (10, 2)))
    result = settlement(site, "1 yr", design_level="1 m")
    assert result.to_dict()["design_level"]["needed_fill"]["median"] is None
    assert "No fill was found" in to_html(result, figures=False)


def test_each_design_meets_its_risk_when_built():
    def built(kept=3, extra=1.0, spacing=2.0):
        history = (0, 0), (20, kept), (40, kept), (50, kept + extra), (380, kept + extra), (390, kept)
        return road(fill(*history), spacing=spacing, layer=clay([0.2, 0.3]))

    def chances(**changes):
        made = designed(built(**changes), design_level="2.5 m", draws=600)
        return np.mean(made.residual > 0.05), made.needed_fill.short.value

    result = designed(built(), design_level="2.5 m", risk=0.1, draws=600)
    found, keys = result.design.answers, result.to_dict()
    assert keys["residual"]["exceedance"] > 0.2
    assert chances(extra=found["least_surcharge_thickness"])[0] == pytest.approx(0.1, abs=0.02)
    assert chances(spacing=found["widest_spacing"])[0] == pytest.approx(0.1, abs=0.02)
    both = keys["design"]["together"]
    assert chances(kept=both["fill"], extra=both["surcharge"] / 18e3) == pytest.approx((0.1, 0.1), abs=0.02)


def test_one_design_whichever_way_the_loads_are_stated():
    lift, extra, off = ([DAY * day for day in period] for period in ((0, 20), (40, 50), (380, 390)))
    ways = [
        [fill((0, 0), (20, 3), (40, 3), (50, 4), (380, 4), (390, 3))],
        [outline(3, placed=lift), outline(4, placed=extra, removed=off)],
        [outline(3, placed=lift), outline(4, placed=extra), outline(3, placed=off, cut=True)],
    ]
    one, *others = (
        designed(road(*loads), limit="1 m", design_level="2.5 m", risk=0.05).design.answers for loads in ways
    )
    assert len(one) == 6 and all(0 < value < np.inf for value in one.values())
    assert others == [pytest.approx(one, rel=0.02)] * 2


@pytest.mark.parametrize("paving", [(), [SurfaceLoad(stress=1.5e4, placed=400 * DAY)]])
def test_a_surcharge_is_proposed_for_a_site_that_has_none(paving):
    result = designed(road(fill((0, 0), (20, 3)), *paving), risk=0.05)
    extra = result.design.answers["least_surcharge_thickness"]
    built = designed(road(fill((0, 0), (20, 3 + extra), (393, 3 + extra), (400, 3)), *paving))
    assert result.residual > 0.05 and built.residual == pytest.approx(0.05, rel=0.01)
    assert result.shortest_surcharge is None


def test_what_was_there_before_and_what_lies_beside_is_not_raised():
    old = SurfaceLoad(thickness=1, unit_weight=18e3, initial=True)
    berm = SurfaceLoad(shape="strip", width=4, x=20, thickness=1, unit_weight=18e3)
    result = settlement(road(old, berm, fill((0, 0), (20, 3))), "1 yr")
    raised = Stages.of(result.ground.column.section).raised(2)
    assert raised.thickness(YEAR) == pytest.approx(7)
    assert [load.amount().peak for load in raised.built().loads] == [1, 1, 6]


def test_cautions_are_ranked_by_their_effect():
    crust = elastic(1e8, thickness=0.5, unit_weight=18e3)
    load = fill((0, 0), (20, 3), (200, 3), (210, 2))
    result = settlement(Site(layers=[crust, clay(returning=0)], load=load, water_table=0), "1 yr")
    first = leading(result.warnings)
    assert "returning = [0.28, 3.6]" in " ".join(first) and "swells" not in " ".join(first)
    assert "swells on unloading" in result.warnings[-2]
    sealed = settlement(result.site.changed(drained_base=False), "1 yr")
    (effect,) = (each.effect for each in result.cautions if each.text.code == "base.assumed")
    assert effect == pytest.approx(1 - sealed.at("1 yr").item() / result.at("1 yr").item(), rel=0.02)
    assert not any("returning" in each for each in settlement(road(load), "1 yr").warnings)


def test_a_caution_of_several_layers_is_one_notice_whose_size_is_their_share():
    load = fill((0, 0), (20, 3), (200, 3), (210, 2))
    layers = [elastic(1e6, thickness=1), elastic(1e6, thickness=3)]
    keys = settlement(Site(layers=layers, load=load), "1 yr").to_dict()
    first, last = keys["notices"][0], keys["notices"][-1]
    assert (first["code"], first["subject"]) == ("unloading.too-soft", "Layers 1, 2")
    assert first["size"] == keys["warning_effects"][0] == pytest.approx(1)
    assert (last["code"], last["effect"], keys["warning_effects"][-1]) == ("band.absent", "informs", None)
    assert [each["text"] for each in keys["notices"]] == keys["warnings"]


def test_a_soils_own_warnings_name_their_layer_once():
    site = Site(layers=[Layer(name="peat", thickness=2, water_content=4)], load=fill((0, 1)), water_table=0)
    result = settlement(site, "1 yr", nominal=True)
    assert result.ground.soils[0].warnings
    for warning in result.ground.soils[0].warnings:
        (said,) = (each for each in result.warnings if each.template == warning.template)
        assert said.subject == "Layer 1 (peat)"


@pytest.mark.parametrize(
    ("load", "options", "words"),
    [
        (SurfaceLoad(stress=5e4), {"design_level": 1}, "needs new fill"),
        (fill((0, 2)), {"design_date": "1 yr"}, "needs --design-level"),
        (fill((0, 2)), {"design_level": 1, "design_date": "60 yr"}, "no earlier"),
        (fill((0, 2)), {"design_level": "1 kPa"}, "--design-level"),
        (fill((0, 2)), {"residual_limit": 0.1, "risk": 0.05}, "time for a surcharge"),
    ],
)
def test_a_design_that_cannot_be_made_is_refused(load, options, words):
    with pytest.raises(InputError, match=words):
        settlement(Site(layers=[elastic()], load=load), **options)
