"""`investigate`, on a few holes of the simulated investigation that ships with the package."""

import csv
import gzip
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, blank_figures, run_command
from few_holes import HOLES, part_of_the_site
from test_manual import follow

import bayes_soil as bs
from bayes_soil.inference.investigation import storage
from bayes_soil.inference.investigation.saved_logs import logs_to_dict
from bayes_soil.inference.investigation.soil.values import specimen_values
from bayes_soil.records.investigation import KINDS, Hole, Logs, Stratum
from bayes_soil.report.figure_files import drawn
from bayes_soil.report.figures.investigation_soil import _compression
from bayes_soil.report.investigation import page
from bayes_soil.workflows.investigation import kept_units
from bayes_soil.workflows.investigation.checks import Tally
from bayes_soil.workflows.investigation.sections import MOST_SECTIONS, logged_thickness, section_lines

QUANTILES = ["q05", "q25", "median", "q75", "q95"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return part_of_the_site(tmp_path_factory.mktemp("site") / "site.ags")


@pytest.fixture(scope="module")
def result(file):
    return bs.investigate(file, step_duration="24 h", specimen_at=[("BH08", 3.5)])


@pytest.fixture(scope="module")
def first_run(file, result, tmp_path_factory):
    """The folder and the JSON of a run that asks about BH07's own place, and gives no step duration."""
    folder = tmp_path_factory.mktemp("run") / "ground"
    x, y = result.logs.holes[0].place
    asked = ["--specimen-at", "BH08,350cm", "--specimen-at", "BH07,11", "--log-at", f"{x},{y}"]
    with blank_figures():
        outcome = run_command("investigate", file, *asked, "--log-at", "-5km,0m", "--out", folder, "--json")
    return folder, outcome.json


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "ground")


def edit(path, old='name = "Peat"', new='name = "Fen peat"'):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    return path.read_bytes()


def codes(keys):
    return {notice["code"] for notice in keys["notices"]}


def test_the_json_has_the_holes_and_each_units_values_in_si(first_run):
    keys = first_run[1]
    assert [hole["name"] for hole in keys["holes"]] == list(HOLES)
    peat = next(unit["parameters"] for unit in keys["units"] if unit["kind"] == "peat")
    assert 1e-6 < peat["mv"]["median"] < 6e-6 and 2e4 < peat["sigma_p"]["median"] < 1e5
    assert peat["Cc"]["characteristic"] == pytest.approx(peat["Cc"]["q95"], rel=0.02)
    assert peat["cv"]["characteristic"] == pytest.approx(peat["cv"]["q05"], rel=0.02)
    topsoil = next(unit["parameters"] for unit in keys["units"] if unit["kind"] == "topsoil")
    assert (peat["mv"]["source"], topsoil["mv"]["source"]) == ("data", "prior")


def test_what_was_assumed_is_said(first_run, result):
    assumed = {"step-duration.assumed", "unit.assumed"}
    assert codes(first_run[1]) >= {*assumed, "readings.simulated", "strata.extrapolated"}
    assert not codes(result.to_dict()) & assumed


def test_a_large_unit_with_no_layer_is_a_caution(result):
    strata = result.model.strata
    sequence = tuple("Sand" if name == "Till" else name for name in strata.sequence)
    changed = replace(result, model=replace(result.model, strata=replace(strata, sequence=sequence)))
    assert [notice.subject for notice in changed._unlayered()] == ["Till"]
    assert "soil-unit.unlayered" not in codes(result.to_dict())


def test_a_predicted_test_is_near_the_one_made_beside_it(first_run, result):
    peat, till = first_run[1]["specimens"]
    assert (peat["hole"], peat["depth"], till["hole"], till["depth"]) == ("BH08", 3.5, "BH07", 11)
    assert [step["stress"] for step in peat["curve"]] == [12500 * 2**k for k in range(8)]
    bands = np.array([[step[key] for key in QUANTILES] for step in peat["curve"]])
    assert (np.diff(bands, axis=0) > 0).all() and (np.diff(bands, axis=1) > 0).all()
    made = result.logs.holes[1].specimens[0]
    assert made.load.peak == 400e3 and bands[5, 0] < made.strain.max() < bands[5, -1]
    assert till["curve"][5]["q95"] < bands[5, 0]
    assert peat == result.to_dict()["specimens"][0]


def test_a_predicted_log_at_a_hole_is_that_holes_log(first_run, result):
    at_hole, far_off = first_run[1]["logs"]
    assert list(at_hole["thickness"]) == list(KINDS)
    logged = logged_thickness(result.logs.holes[0], ["Peat"])
    assert at_hole["thickness"]["peat"]["median"] == pytest.approx(logged, abs=0.05)
    assert at_hole["thickness"]["rock"] == dict.fromkeys(QUANTILES, 0)
    assert far_off["x"] == -5000
    assert far_off["thickness"]["peat"]["q95"] - far_off["thickness"]["peat"]["q05"] > 1


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["--specimen-at", "BH7,2m"], "hole.missing"),
        (["--specimen-at", "BH07"], "place.invalid"),
        (["--specimen-at", "BH07,-2m"], "depth.out-of-range"),
        (["--specimen-at", "BH07,2kPa"], "unit.invalid"),
        (["--log-at", "nan,0"], "quantity.invalid"),
        (["--log-at", "1,2,3"], "place.invalid"),
        (["--units", "absent.toml"], "file.unreadable"),
        (["--step-duration", "24"], "unit.missing"),
    ],
)
def test_a_bad_question_is_refused(cli, file, flags, code):
    outcome = cli("investigate", file, *flags, "--json")
    assert outcome.status == 2 and codes(json.loads(outcome.out)) == {code}


def test_what_is_loaded_gives_the_same_draws(result, tmp_path):
    model, loaded = result.model, storage.load(result.save(tmp_path / "ground"))
    places = [(230.0, 0.0), (300.0, 40.0)]
    for name in ("thickness", "level", "water_table"):
        before, after = (getattr(each.strata.draw(places, 50, 3), name) for each in (model, loaded))
        assert np.array_equal(before, after)
    assert np.array_equal(model.soils.specimen_at("BH07", 3), loaded.soils.specimen_at("BH07", 3))
    assert logs_to_dict(loaded.logs) == logs_to_dict(model.logs)
    assert loaded.notices == model.notices
    with pytest.raises(bs.InputError, match="already exists"):
        result.save(tmp_path / "ground")


def test_a_missing_damaged_or_later_result_is_refused(folder):
    path = folder / storage.FILE_NAME
    whole = path.read_bytes()
    later = gzip.compress(json.dumps({"format": storage.FORMAT + 1}).encode())
    flipped = whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]
    for content, code in ((whole[:-9], "unreadable"), (flipped, "unreadable"), (later, "unsupported")):
        path.write_bytes(content)
        with pytest.raises(bs.InputError) as refusal:
            storage.load(folder)
        assert refusal.value.notice.code == f"result.{code}"
    with pytest.raises(bs.InputError, match="holds no result"):
        storage.load(folder / "tables")


def test_a_second_run_follows_edited_units_and_leaves_the_file(cli, file, folder, no_figures):
    edited = edit(folder / "units.toml")
    with pytest.raises(bs.InputError, match="has been edited since"):
        storage.load(folder)
    assert cli("investigate", file, "--out", folder).status == 2

    outcome = cli("investigate", file, "--out", folder, "--overwrite")
    assert outcome.status == 0 and "Fen peat" in outcome.out and "bayes-soil settlement" in outcome.out
    assert (folder / "units.toml").read_bytes() == edited
    assert "Fen peat" in storage.load(folder).strata.sequence


def test_edited_units_are_not_given_up_for_others(cli, file, folder, result, tmp_path):
    other = shutil.copy(folder / "units.toml", tmp_path / "other.toml")
    edited = edit(folder / "units.toml")
    outcome = cli("investigate", file, "--units", other, "--out", folder, "--overwrite", "--json")
    assert outcome.status == 2 and codes(json.loads(outcome.out)) == {"units.conflicting"}
    with pytest.raises(bs.InputError, match="has been edited"):
        result.save(folder, overwrite=True)
    assert (folder / "units.toml").read_bytes() == edited


def test_only_an_untouched_proposal_is_proposed_anew(folder):
    path = folder / "units.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")  # as an editor on Windows may save it
    assert kept_units.file_to_follow(None, folder) is None
    path.write_text(kept_units.signed(text, "Copied"), encoding="utf-8")
    assert kept_units.file_to_follow(None, folder) == path and kept_units.may_write("other", folder)
    path.write_text(text + "# Checked against the photographs.\n", encoding="utf-8")
    assert kept_units.file_to_follow(None, folder) == path
    assert storage.load(folder).logs.units  # a comment changes no unit


def test_the_tables_hold_the_numbers_of_the_json(first_run):
    folder, keys = first_run
    with (folder / "tables" / "characteristic-values.csv").open(encoding="utf-8-sig") as table:
        rows = {row["unit"]: row for row in csv.DictReader(table)}
    peat = next(unit for unit in keys["units"] if unit["name"] == "Peat")
    assert float(rows["Peat"]["mv [m²/MN]"]) == pytest.approx(
        1e6 * peat["parameters"]["mv"]["characteristic"]
    )
    assert [rows[name]["untested: the prior's"] for name in ("Peat", "Topsoil")] == ["", "all"]


def test_each_kind_of_figure_is_drawn(result):
    figures = {figure.title: figure for figure in page(result).figures}
    titles = [title for title in figures if not title.endswith("against depth")] + ["Peat against depth"]
    assert {"Plan", "Section A–A′", "Compressibility against water content", "BH08 at 3.5 m"} < set(titles)
    for title in titles:
        with drawn(figures[title]) as sheet:
            assert all(ax.has_data() for ax in sheet.axes), title


def test_the_figures_compression_index_is_that_of_the_tables(result):
    values = specimen_values(result.model.soils.specimens[0])
    assert _compression(values["b"], values["water_content"], True) == pytest.approx(values["Cc"])


def test_a_section_shows_the_log_at_a_hole(result):
    (section,) = result.sections
    hole = section.line.holes[0]
    middles = np.array([(stratum.top + stratum.bottom) / 2 for stratum in hole.strata])
    chances = section.chances(hole.level - middles)
    assert np.allclose(sum(chances.values()), 1)
    assert all(chances[stratum.unit][k, 0] > 0.9 for k, stratum in enumerate(hole.strata))


def test_sections_stay_few_and_clear_with_many_holes():
    places = np.random.default_rng(0).uniform(0, (3000, 400), (350, 2))
    holes = [Hole(name=str(k), place=tuple(place), strata=(Stratum(0, 5),)) for k, place in enumerate(places)]
    lines = section_lines(Logs(holes=tuple(holes)))
    assert len(lines) == MOST_SECTIONS
    assert all(np.diff(line.chainages).min() > line.chainages[-1] / 80 for line in lines)
    assert not section_lines(Logs(holes=(holes[0], holes[0])))


def test_without_logs_or_places_peat_is_still_kept_from_clay(tmp_path):
    file = part_of_the_site(tmp_path / "tests.ags", without=("GEOL", "LOCA"))
    result = bs.investigate(file, step_duration="24 h")
    keys = result.to_dict()
    index = {unit["kind"]: unit["parameters"]["Cc"]["median"] for unit in keys["units"]}
    assert index["peat"] > 3 * index["clay"]
    assert not any(hole["strata"] for hole in keys["holes"]) and "strata.missing" in codes(keys)
    assert "Characteristic values" in bs.to_html(result, figures=False)
    assert storage.load(result.save(tmp_path / "ground")).strata is None


def test_a_check_is_failed_only_by_more_misses_than_chance_gives():
    assert [Tally(15, covered, 0).too_few_covered for covered in (15, 11, 10)] == [False, False, True]


def test_a_result_of_the_first_format_opens():
    """`saved/investigation-format-1` is of the two simulated holes above. Never remake it."""
    model = storage.load(ROOT / "tests" / "saved" / "investigation-format-1")
    hole = model.logs.holes[0]
    peat = model.strata.draw([hole.place], 200, 0).by_kind()["peat"]
    assert np.median(peat) == pytest.approx(logged_thickness(hole, ["Peat"]), abs=0.05)
    made = next(specimen for specimen in hole.specimens if specimen.water_content > 2)
    strain = model.soils.specimen_at(hole.name, made.depth, made.load.levels[:6], 200)
    assert np.median(strain[:, -1]) == pytest.approx(made.strain.max(), rel=0.15)


def test_the_manuals_page(cli, tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    part_of_the_site(tmp_path / "data" / "simulated-investigation.ags")  # two holes are quicker than twelve
    assert "Characteristic values" in follow(ROOT / "docs" / "investigation.md", cli)
    assert len(storage.load("ground").logs.holes) == len(HOLES)
