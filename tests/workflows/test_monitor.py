"""`monitor` as its users meet it."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from conftest import ROOT

import bayes_soil as bs
from bayes_soil.inference.sampling import diagnostics, smc
from bayes_soil.inference.selection.scores import crps, rank
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.records.writing import write_plate
from bayes_soil.site.site import Site
from bayes_soil.workflows.monitor.backtest import plate_case
from bayes_soil.workflows.monitor.job import monitor

EXAMPLE = ROOT / "data" / "simulated-plate.csv"
EXAMPLE_AT_30_YEARS = 1.188
DAYS = np.arange(0, 420.0, 21)


def terzaghi(days, final=0.6, drainage=150):
    roots = (2 * np.arange(200) + 1.0) ** 2
    return final * (1 - np.exp(-np.outer(days, roots) / drainage) @ (8 / np.pi**2 / roots))


def creeping(days):
    return terzaghi(days) + 0.05 * np.log10(1 + np.asarray(days) / 50)


def surveyed(settlement, fill=3.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.002, DAYS.size)
    return bs.Plate(time=DAYS * DAY, settlement=settlement + noise, fill=fill + 0 * DAYS)


def test_the_example_from_file_to_report(cli, tmp_path, shared_chains):
    times = ("--at", "30yr", "--at", "2026-03-04")
    result = cli("monitor", EXAMPLE, *times, "--limit", "1.2m", "--json", "--out", tmp_path).json
    far, near = result["settlement"]
    assert (far["time"], near["time"], near["date"]) == (30 * YEAR, 730 * DAY, "2026-03-04")
    assert far["q05"] < EXAMPLE_AT_30_YEARS < far["q95"] < 1.6
    assert near["exceedance"] < 0.05 < far["exceedance"]
    assert (far["exceedance"] > 0.5) == (far["median"] > 1.2)
    assert 1 < far["asaoka"] < far["hyperbolic"] < 1.3
    assert result["strays"] == [238 * DAY]
    widths = [stage["q95"] - stage["q05"] for stage in result["history"]]
    assert widths[0] > 2 * widths[-1]
    assert any("extrapolation" in warning for warning in result["warnings"])
    first, *_, last = result["monitoring"][0]["surveys"]
    assert (first["since"], first["time"]) == (420 * DAY, 450 * DAY)
    assert first["settlement"]["review_below"] < first["settlement"]["q05"] < near["median"]
    assert 0 < last["rate"]["median"] < first["rate"]["median"]
    assert "How the band narrowed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def no_history(monkeypatch):
    monkeypatch.setattr("bayes_soil.workflows.monitor.one_plate._EARLIER_FORECASTS", 0)


def test_a_plate_that_drops_in_spurts_says_so_and_expects_more(no_history):
    plate = bs.read_plate(ROOT / "tests" / "workflows" / "spurting-plate.csv")
    result = monitor(plate.until("350d"), ["490d", "30yr"], "3.2m")
    assert result.converged and "plate.jumps" in [each.code for each in result.warnings]
    assert result.exceedance()[0].value > 0.5
    # More spurts may come or none, so the band stays wide and leans towards more settlement.
    low, median, high = np.quantile(result.forecast("490d"), [0.05, 0.5, 0.95])
    assert high - low > 0.3 and high - median > median - low
    assert low < plate.settlement[-1] < high
    # It has settled 3 m under 5 m of fill. That fill sinks under water, and the ground stiffens.
    low, high = np.quantile(result.forecast("30yr"), [0.05, 0.95])
    assert plate.settlement[-1] < low < 4 and high < 6.5
    settled = np.diff(result.course.modelled[:, [0, result.course.surveys.seen - 1]])
    assert np.median(settled) == pytest.approx(3.0, abs=0.4)


def test_the_plates_of_a_folder_may_each_be_fitted_alone(cli, no_history, tmp_path):
    job = tmp_path / "job"
    job.mkdir()
    write_plate(surveyed(creeping(DAYS)), job / "soft.csv")
    write_plate(surveyed(0 * DAYS), job / "firm.csv")
    (job / "bare.csv").write_text("time [d],settlement [m]\n0,0\n7,0.1\n14,0.15\n21,0.18\n")
    (job / "notes.csv").write_text("nothing,here\n")
    asked = ("--at", "2yr", "--limit", "0.3m", "--json")
    result = cli("monitor", job, *asked, "--alone", "--out", tmp_path / "out").json
    firm, soft = (each["settlement"][0] for each in result["plates"])
    assert -0.01 < firm["q05"] < 0 < firm["q95"] < 0.01 and firm["exceedance"] == 0
    assert soft["median"] == pytest.approx(creeping([730])[0], abs=0.03) and soft["exceedance"] == 1
    assert soft == cli("monitor", job / "soft.csv", *asked).json["settlement"][0]
    assert len(result["refused"]) == 2 and "--fill-thickness" in result["refused"][1]["reason"]
    notices = {(each["code"], each["subject"]): each for each in result["notices"]}
    assert notices["plate.still", "firm"]["text"].startswith("firm: The plate has not settled")
    assert notices["fill.missing", "bare"]["option"] == "fill"
    assert "The plates compared" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_plate_placed_late_counts_from_its_first_survey(no_history):
    """`tests/predict/test_monitor_coverage.py` counts how often such bands cover the truth."""
    plate = surveyed(creeping(DAYS + 40) - creeping([40]))
    result = monitor(plate, "2yr")
    assert "plate.placed-late" in [each.code for each in result.warnings]
    assert np.median(result.forecast(plate.time), axis=0) == pytest.approx(plate.settlement, abs=3 * 0.002)
    assert (result.unseen >= 0).all() and np.median(result.unseen) > 0
    assert result.forecast(["1yr", "2yr"]).dims == ("sample", "time")
    with pytest.raises(bs.InputError, match="later"):
        result.forecast("50yr")


def test_a_limit_passed_before_a_rebound_stays_passed(no_history, monkeypatch):
    monkeypatch.setattr(smc, "_ATTEMPTS", 1)  # so sudden a rebound would take them all, each twice as long
    monkeypatch.setattr(smc, "_MOST_MEMBERS", 125)
    removed = DAYS > 300
    plate = surveyed(terzaghi(np.minimum(DAYS, 300)) - 0.03 * removed, np.where(removed, 1.5, 3))
    result = monitor(plate, plate.time[-1], terzaghi([300])[0] - 0.015)
    assert result.forecast().quantile(0.95) < result.limit
    assert result.exceedance()[0].value > 0.99
    assert any("unloading" in warning for warning in result.warnings)


def test_a_sites_parameters_are_found(no_history):
    clay = {"thickness": 4.0, "law": "standard-solid", "drainage": "both", "cv": ["1 m^2/yr", "20 m^2/yr"]}
    clay["parameters"] = {"H": ["200 kPa", "3 MPa"], "E": "100 MPa", "n": "1 s"}
    days, cv = np.maximum(DAYS, 1e-9), 4 / YEAR
    plate = surveyed(terzaghi(days, 54e3 * 4 / 500e3, 4 * 2**2 / np.pi**2 / cv / DAY))
    result = monitor(plate, plate.time[-1], site=Site(layer=[clay], water_table=3.0), unit_weight="18 kN/m^3")
    assert result.converged
    for name, truth in (("layer 1: H", 500e3), ("layer 1: cv", cv)):
        estimate = result.parameters[name]
        assert estimate.informed and np.log(estimate.draws).std() < 0.2
        assert 0.01 < rank(estimate.draws, truth) < 0.99


def surcharged(off, **ranges):
    """Peat under 3 m of fill, with a fourth metre from day 150, of which 1.5 m come off."""
    parameters = {"RR": 0.03, "CR": 0.3, "C_alpha": 0.015, "POP": "10 kPa"} | ranges
    peat = {"thickness": 3.0, "density": 1300.0, "law": "isotache", "parameters": parameters}
    peat["cv"] = ["1 m^2/yr", "8 m^2/yr"] if ranges else "2 m^2/yr"
    fill = np.c_[DAY * np.array([0, 20, 150, 160, off, off + 5]), [0, 3, 3, 4, 4, 2.5]].tolist()
    return Site(layer=[peat], water_table=0.2, load={"fill": fill, "unit_weight": "18 kN/m^3"})


def true_settlement(site, days):
    return Ground.draw(site, 100, 0, 1e9).column.settlement(np.array(days) * DAY, Resolution((12,), 16))[0]


def test_the_sites_later_loads_are_forecast_and_its_surcharge_is_timed(no_history, monkeypatch):
    monkeypatch.setattr(smc, "DRAWS", 500)  # each draw is solved again for each day that is tried
    days, end = np.arange(0, 141.0, 10), 30 * YEAR / DAY
    read = true_settlement(surcharged(300), days) + np.random.default_rng(0).normal(0, 0.002, days.size)
    plate = bs.Plate(time=days * DAY, settlement=read, fill=0 * days, has_fill=False)
    site = surcharged(300, CR=[0.2, 0.45], C_alpha=[0.01, 0.025])
    asked = {"start": "2030-01-01", "residual_limit": "50mm", "risk": 0.05}
    result = monitor(plate, ["290d", "30yr"], site=site, **asked)
    day = result.removal.earliest / DAY
    assert result.converged and result.handover == (day + 5) * DAY and result.removal.planned == 300 * DAY
    for draws, truth in zip(
        result.forecast().values.T, true_settlement(surcharged(day), [290, end]), strict=True
    ):
        assert 0.05 < rank(draws, truth) < 0.95 and draws.std() < 0.2 * truth

    facts = result.to_dict()
    assert facts["removal"]["time"] == day * DAY and facts["removal"]["forecast_for"] == "earliest"
    assert facts["removal"]["date"] == (date(2030, 1, 1) + timedelta(day)).isoformat()
    chances = {trial["time"]: trial["exceedance"] for trial in facts["removal"]["trials"]}
    assert 0.03 < facts["residual"]["exceedance"] == chances[day * DAY] <= 0.05
    assert facts["settlement"][0]["hyperbolic"] is None
    assert result.site.loads[0].amount().time[-1] == pytest.approx(result.handover)
    planned = monitor(
        plate, "30yr", site=surcharged(day, CR=[0.2, 0.45], C_alpha=[0.01, 0.025]), residual_limit="50mm"
    )
    assert planned.residual_exceedance.value == pytest.approx(0.05, abs=0.02)
    assert np.diff(true_settlement(surcharged(day), [day + 5, end])) < 0.05
    assert np.median(result.forecast("30yr")) == pytest.approx(np.median(planned.forecast()), rel=0.02)
    report = bs.to_html(result)
    assert f"may come off on day {day:.0f}" in report and "and not on day 300" in report


def test_a_surcharge_must_be_off_by_a_given_handover(no_history):
    asked = {"surcharge": "0.5m", "handover": "600d", "residual_limit": "1mm", "risk": "5 %"}
    result = monitor(surveyed(creeping(DAYS)), "30yr", **asked)
    facts = result.to_dict()["removal"]
    assert (facts["time"], facts["forecast_for"], facts["planned"]["time"]) == (None, "planned", 399 * DAY)
    assert result.fill.last_change == 400 * DAY
    assert result.removal.trials[-1].time == pytest.approx(599 * DAY)
    assert result.removal.trials[0].chance == pytest.approx(result.residual_exceedance.value, abs=0.03)


def test_the_field_case_holds(real_data, no_history):
    project = real_data / "d-settlement" / "Tutorial-3c.sli"
    plate = bs.read_plate(project.with_name("Tutorial-3.txt"), time="1 d", settlement="2 m")
    result = monitor(plate.until("400d"), "877d", site=project, point="50m")
    assert result.converged and 0.05 < rank(result.forecast().values, plate.settlement[-1]) < 0.95
    assert result.forecast().std() < 0.15


def test_a_fit_that_has_not_converged_says_so(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(diagnostics, "FEWEST_EFFECTIVE", 1e9)
    monkeypatch.setattr(smc, "_ATTEMPTS", 1)
    monkeypatch.setattr(smc, "_MOST_MEMBERS", 125)
    write_plate(surveyed(terzaghi(DAYS)).until("130d"), tmp_path / "plate.csv")
    outcome = cli("monitor", tmp_path / "plate.csv", "--at", "100d", "--json")
    assert outcome.status == 3
    assert "not converged" in json.loads(outcome.out)["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--at", "30"), "no unit"),
        (("--at", "31/01/2030"), "year first"),
        (("--at", "2020-01-01"), "before the first survey"),
        (("--at", "1e6yr"), "too far"),
        (("--limit", "0mm"), "greater than zero"),
        (("--unit-weight", "18 N/m^3"), "no fill's"),
        (("--point", "3m,0m"), "--site"),
        (("--point", "3m,0m", "--point", "5m,0m"), "Name the plate"),
        (("--start", "2025-01-01"), "after the first survey"),
        (("--risk", "5%"), "--residual-limit"),
        (("--risk", "5%", "--residual-limit", "0.1m"), "--surcharge"),
        (("--surcharge", "5m"), "more than the 4 m"),
        (("--handover", "60yr"), "last --at"),
        (("--site", ROOT / "models" / "sites" / "footing.toml"), "--unit-weight"),
    ],
)
def test_bad_input_is_told(cli, flags, said):
    outcome = cli("monitor", EXAMPLE, *flags)
    assert outcome.status == 2 and said in outcome.err


def test_plates_that_cannot_be_used_are_refused():
    plate = surveyed(terzaghi(DAYS))
    with pytest.raises(bs.InputError, match="has none"):
        monitor(plate, date(2030, 1, 1))
    with pytest.raises(bs.InputError, match="no fill"):
        monitor(replace(plate, fill=0 * DAYS))
    with pytest.raises(bs.InputError, match="units"):
        monitor(replace(plate, settlement=1e3 * plate.settlement))
    with pytest.raises(bs.InputError, match="still changes"):
        plate_case(replace(plate, fill=DAYS / 100), 0.5, 0)


def test_a_backtest_sees_nothing_after_its_cut():
    plate = surveyed(terzaghi(DAYS))
    other = replace(plate, settlement=plate.settlement + 0.2 * (DAYS > 200))
    first, second = (plate_case(each, 0.5, 0) for each in (plate, other))
    assert first.cut_time == 189 * DAY and second.truth == pytest.approx(first.truth + 0.2)
    assert np.array_equal(first.forecast_draws, second.forecast_draws)


def test_the_real_plate_is_forecast_better_than_by_the_hyperbola(real_data):
    plate = bs.read_plate(real_data / "plates" / "E790M.csv", time="2", settlement="7 m", fill="8 m")
    held, gain = 0, 0.0
    for fraction in np.linspace(0.2, 0.8, 5):
        _, seen, _, truth, draws, baselines = plate_case(plate, fraction, 0)
        held += 0.05 <= rank(draws, truth) <= 0.95
        gain += (abs(baselines["hyperbolic"] - truth) - crps(draws, truth)) / (truth - seen)
    assert held >= 4 and gain > 0
