"""D-Settlement projects: what is read, what is refused, and the published results."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.errors import InputError
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground, usual_point
from bayes_soil.predict.soil import stated
from bayes_soil.records.units import DAY

PROJECT = Path(__file__).with_name("simulated.sli")


def edited(folder, old, new):
    text, path = PROJECT.read_text(), folder / "project.sli"
    assert old in text
    path.write_text(text.replace(old, new, 1))
    return path


def test_a_project_is_read_in_its_own_coordinates():
    site = bs.read_site(PROJECT)
    assert [layer.name for layer in site.layers] == ["Klei, humeus", "Zand"]
    assert site.levels(30.0).tolist() == [1, -4, -9]
    assert (usual_point(site), site.times, site.spreading) == ((30, 0), (1e4 * DAY,), "buisman")
    assert site.spreading_in_fill
    fill, traffic, silo = site.loads
    assert (fill.placed, fill.saturated_unit_weight) == ((10 * DAY,) * 2, 20e3)
    assert (traffic.x, traffic.crest_offset, traffic.base_width, traffic.stress) == (30, -1, 14, 1e4)
    assert (silo.x, silo.y, silo.radius, silo.rigidity) == (5, 2, 3, 0)
    assert site.drains.diameter == pytest.approx(0.208 / np.pi)
    assert (site.drains.start, site.drains.vacuum[0].pressure) == (30 * DAY, 4e4)


def test_standard_deviations_become_priors(tmp_path):
    site = bs.read_site(PROJECT)
    clay, sand = (stated.draw(site, index, 20_000, 0) for index in range(2))
    assert (clay["CR"].mean(), clay["CR"].std()) == pytest.approx((0.25, 0.05), rel=0.02)
    assert np.corrcoef(np.log([clay["RR"], clay["CR"]]))[0, 1] == pytest.approx(0.6, abs=0.02)
    assert sand["CR"] == pytest.approx(0.002)
    assert stated.draw(site.nominal(), 0, 1, 0)["CR"] == 0.25
    assert not bs.read_site(edited(tmp_path, "1 : Probabilistic", "0 : Probabilistic")).layers[0].uncertain


def test_two_strong_correlations_with_the_virgin_slope_can_both_hold(tmp_path):
    strong = "SoilCorRRatioCRatio=0.9\nSoilCorCaCcIndexOrCRatio=0.9\nSoilStdCa=0.002\nSoilDistCa=3"
    clay = stated.draw(bs.read_site(edited(tmp_path, "SoilCorRRatioCRatio=0.60", strong)), 0, 5000, 0)
    found = np.corrcoef(np.log([clay["CR"], clay["RR"], clay["C_alpha"]]))[0]
    assert found == pytest.approx([1, 0.9, 0.9], abs=0.02)


def test_the_site_file_written_from_a_project_gives_the_same_answer(cli, tmp_path):
    written = tmp_path / "site.toml"
    assert cli("settlement", PROJECT, "--write-site", written).status == 0
    first, second = (cli("settlement", path, "--nominal", "--json").json for path in (PROJECT, written))
    assert first["settlement"] == second["settlement"]
    assert (first["draws"], first["point"]) == (1, [30, 0])
    assert first["notices"] == second["notices"]
    assert bs.read_site(written).layers == bs.read_site(PROJECT).layers
    assert cli("settlement", PROJECT, "--write-site", written).status != 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 : Model", "0 : Model", "Koppejan"),
        ("0 : Strain type", "1 : Strain type", "natural strain"),
        ("0 : Flow type", "2 : Flow type", "sand walls"),
        ("0 : Imaginary", "1 : Imaginary", "imaginary surface"),
        ("0 : Stress distribution loads", "1 : Stress distribution loads", "within loads"),
        ("0 : Secondary swelling", "1 : Secondary swelling", "secondary swelling"),
        ("[END OF INPUT DATA]", "", "cut short"),
        ("21.000        4.000", "here", "line 129"),
        ("      8  - Number", "99999999 - Number", "limit"),
        ("         Zand", "         Grind", "'Grind'"),
        ("SoilCv=4.00E-08", "", "SoilCv"),
        ("[SOIL COLLECTION]", "", "not a D-Settlement project"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        bs.read_site(edited(tmp_path, old, new))


@pytest.mark.parametrize(
    ("label", "words"), [("Calculation type", "final settlement"), ("Horizontal", "horizontal")]
)
def test_what_is_done_otherwise_gets_a_note(tmp_path, label, words):
    assert any(words in note for note in bs.read_site(edited(tmp_path, f"0 : {label}", f"1 : {label}")).notes)


@pytest.mark.parametrize("terzaghi", [0, 1])
def test_only_terzaghis_method_seals_the_top(tmp_path, terzaghi):
    top = "Dispersion conditions layer boundaries top"
    path = edited(tmp_path, f"1 : {top}", f"0 : {top}")
    path.write_text(path.read_text().replace("0 : Calculation type", f"{terzaghi} : Calculation type"))
    site = bs.read_site(path)
    assert site.drained_top == any("taken as drained" in note for note in site.notes) == (not terzaghi)


def test_a_fill_over_a_cut_that_was_drawn_in_the_air_is_noted(tmp_path):
    cut = "cut\n5 -18 -20 0 0\n4\n15 1\n21 3\n39 3\n45 1\n"
    site = bs.read_site(edited(tmp_path, "1 = number of items\n1 ophoging", f"2\n{cut}1 ophoging"))
    assert any(note.code == "load.redrawn" and "up to 2 m" in note for note in site.notes)


def test_no_missing_line_gives_a_traceback(tmp_path):
    lines, refused = PROJECT.read_text().splitlines(), 0
    for index in range(len(lines)):
        (tmp_path / "project.sli").write_text("\n".join(lines[:index] + lines[index + 1 :]))
        try:
            bs.read_site(tmp_path / "project.sli")
        except InputError:
            refused += 1
    assert refused > len(lines) / 2


@pytest.mark.parametrize(
    "name",
    [
        "Tutorial-1a",
        "bm3-2f",
        "bm3-3g",
        "bm3-5a",
        "bm3-6a",
        "bm3-9e",
        "bm4-6d",
        "bm4-7f",
        "bm4-8a",
        "bm4-12a",
    ],
)
def test_published_projects_agree(real_data, name):
    folder = real_data / "d-settlement"
    site, verticals = (
        bs.read_site(folder / f"{name}.sli"),
        json.loads((folder / "results.json").read_text())[name],
    )
    largest = max(max(each["settlement"]) for each in verticals)
    for each in verticals:
        column = Ground.draw(site, 100, 0, DAY, (each["x"], 0.0), nominal=True).column
        time = site.times[-1] / round(each["days"][-1]) * np.array(each["days"][1:])
        ours = column.settlement(time, Resolution((24,) * len(site.layers), 12))[0]
        gaps = np.abs(ours - each["settlement"][1:]) / largest
        assert gaps[-1] < 0.02
        assert gaps.max() < 0.05


def test_the_toe_of_an_embankment_in_lifts_ends_as_published(real_data):
    folder = real_data / "d-settlement"
    toe = json.loads((folder / "results.json").read_text())["Tutorial-2c"][1]
    site = bs.read_site(folder / "Tutorial-2c.sli")
    column = Ground.draw(site, 100, 0, DAY, (toe["x"], 0.0), nominal=True).column
    ours = column.settlement(DAY * np.array(toe["days"][-1:]), Resolution((24,) * 3, 12))
    assert ours.item() == pytest.approx(toe["settlement"][-1], rel=0.1)
