"""Heads from a table of dates, and a site's other dates."""

from datetime import date, timedelta

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.ground.loading import LoadTables
from bayes_soil.ground.mesh import Mesh
from bayes_soil.ground.section import LoadedSection
from bayes_soil.records.units import DAY, GRAVITY, YEAR
from bayes_soil.site.wells import thinned

LAYERS = """
[[layer]]
name = "clay"
thickness = "10 m"
unit_weight = "18 kN/m^3"
law = "consolidation"
drainage = "instant"
parameters = { M = "5 MPa", C_alpha = 0 }

[[layer]]
name = "deep sand"
thickness = "60 m"
kind = "sand"
"""
TABLE = "date,Deep sand [m]\n2000-01-01,-1\n2001-01-01,-5\n2002-01-01,\n2003-01-01,-3\n"


@pytest.fixture
def site(tmp_path):
    def read(table=TABLE, wells="", start="start = 2000-01-01"):
        (tmp_path / "heads.csv").write_text(table)
        text = f'{start}\nwater_table = "0 m"\n[wells]\nfile = "heads.csv"\n{wells}\n{LAYERS}'
        (tmp_path / "site.toml").write_text(text)
        return bs.read_site(tmp_path / "site.toml")

    return read


def heads(site):
    """Days, and the sand's head (m) then."""
    return [(water.time[1] / DAY, water.heads[1][0].value(0.0)) for water in site.waters()]


def test_a_table_gives_the_head_before_loading_and_its_changes(site):
    found = site()
    assert heads(found) == [(0, -1), (366, -5), (1096, -3)]
    assert found.provenance.keys() == {"site.toml", "heads.csv"}
    (note,) = (each for each in found.notes if each.code == "heads.read")
    assert "held after 2003-01-01" in note


def test_depths_in_feet_under_another_header(site):
    table = "date,well 7 [ft]\n2000-01-01,10\n2001-01-01,20\n"
    found = site(table, 'readings = "depths"\ndatum = "1 m"\ncolumns = { "deep sand" = "well 7" }')
    assert np.array(heads(found)) == pytest.approx(np.array([(0, -2.048), (366, -5.096)]))


def test_a_well_that_begins_late_is_joined_to_the_sites_head_with_a_caution(site):
    found = site(start="start = 1999-01-01")
    assert heads(found)[:2] == [(0, 0), (365, -1)]
    assert "heads.assumed" in {each.code for each in found.notes}


def test_settlement_follows_the_table_and_then_a_dated_scenario(site):
    scenario = '[[water]]\ntime = [2005-01-01, 2006-01-01]\nheads = { "deep sand" = "-9 m" }'
    dates = ["2001-01-01", "2004-01-01", "2010-01-01"]
    found = site(wells=scenario)
    forecast = bs.settlement(found, dates, nominal=True).forecast
    days = [(date.fromisoformat(each) - date(2000, 1, 1)).days for each in dates]
    clay = forecast.compression[0, 0, np.searchsorted(forecast.time, np.array(days) * DAY)]
    # The fall of head is felt in full at the clay's bottom, and not at all at its top.
    assert clay == pytest.approx(np.array([4, 2, 8]) / 2 * 1000 * GRAVITY * 10 / 5e6, rel=0.01)


def test_sand_stiffens_with_the_depth_at_which_it_is_loaded(site):
    sand = {"thickness": 80.0, "kind": "sand"}
    shallow = bs.Layer(**sand).parameters["M"]
    top, below = bs.Site(layers=[sand, sand]).layers
    assert top.parameters["M"] == shallow
    assert below.parameters["M"].low == pytest.approx(shallow.low + 50 * 3e6)
    assert bs.Site(layers=[top, below]).layers[1].parameters == below.parameters
    pumped = site().layers[1]
    assert pumped.parameters["M"].high == pytest.approx(shallow.high + 10 * 40e6)
    assert any("At 40 m its overburden" in note for note in pumped.notes)


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({"table": TABLE.replace(" [m]", "")}, "unit.missing"),
        ({"table": TABLE.replace("Deep sand", "gravel")}, "column.missing"),
        ({"table": TABLE.replace("Deep sand", "deep sand depth")}, "readings.ambiguous"),
        ({"table": TABLE.replace("-5", "-2000")}, "head.out-of-range"),
        ({"table": "year,deep sand [m]\n1950,-1\n1951,-2\n1952,-4\n"}, "time.out-of-range"),
        (
            {"table": "date,deep sand [m]\n01/02/2000,-1\n01/03/2000,-2\n02/04/2001,-2\n"},
            "date-order.ambiguous",
        ),
        ({"start": ""}, "start.missing"),
        ({"start": "start = 2020-01-01"}, "start.out-of-range"),
        ({"wells": 'columns = { snad = "2" }'}, "layer.missing"),
        ({"wells": '[[water]]\ntime = 2002-01-01\nheads = { 2 = "-9 m" }'}, "water.conflicting"),
    ],
)
def test_a_table_is_never_guessed_at(site, given, code):
    with pytest.raises(bs.InputError) as refused:
        site(**given)
    assert refused.value.notice.code == code


def test_thinning_keeps_every_years_low():
    time = np.arange(0, 150 * YEAR, 10 * DAY)
    level = -time / YEAR / 5 + 3 * np.sin(2 * np.pi * time / YEAR)
    kept, _ = thinned(time, level[None])
    assert kept.size <= 200 + 150
    lines = np.interp(time, time[kept], level[kept])
    for year in range(150):
        own = time // YEAR == year
        assert lines[own].min() <= level[own].min() + 0.01 * np.ptp(level)


def test_daily_readings_are_thinned_as_they_are_read(site):
    days = np.arange(3000)
    levels = -days / 300 + np.sin(days / 58.1)
    rows = (f"{date(2000, 1, 1) + timedelta(int(d))},{h:.3f}" for d, h in zip(days, levels, strict=True))
    found = np.array(heads(site("date,deep sand [m]\n" + "\n".join(rows))))
    assert len(found) < 100
    assert np.interp(days, *found.T) == pytest.approx(levels, abs=0.12)


def test_changes_that_overlap_or_jump_add_up():
    sand = {"name": "sand", "thickness": 20.0, "kind": "sand", "head": 0.0}
    water = [
        {"time": [0.0, 40.0], "heads": {"sand": -4.0}},
        {"time": [10.0, 20.0], "heads": {"sand": -2.0}},
        {"time": 30.0, "heads": {"sand": -7.0}},
    ]
    site = bs.Site(layers=[sand], water=water)
    tables = LoadTables.of(LoadedSection.of(site, (0.0, 0.0)), Mesh.of(site, [1]), 50.0)
    assert tables.time.tolist() == [0, 10, 20, 30, 30, 40, 50]
    assert tables.seepage[:, 0] / (1000 * GRAVITY) == pytest.approx([0, 1, 0, 1, 6, 7, 7], abs=1e-9)


@pytest.mark.parametrize("table", ["", "date,Deep sand [m]\n2000-01-01,(1.0)\n2001-01-01,(5.0)\n"])
def test_a_table_with_no_level_is_asked_for_levels_and_not_for_strains(site, table):
    with pytest.raises(bs.InputError, match="levels as plain numbers"):
        site(table)
