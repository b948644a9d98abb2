"""The site's form: nothing typed is lost, all that counts is shown, and a fault is told at its box."""

import html
import re
import tomllib
from copy import deepcopy

import numpy as np
import pytest
from conftest import ROOT

from bayes_soil.app import jobs, site_form, sites
from bayes_soil.app.site_faults import faults
from bayes_soil.app.sites import Draft
from bayes_soil.app.wording import Wording
from bayes_soil.cli import main
from bayes_soil.site.drains import Drains, Vacuum
from bayes_soil.site.files import read_tables
from bayes_soil.site.layers import Layer
from bayes_soil.site.loads import Superelevation, SurfaceLoad
from bayes_soil.site.reading import loaded_site, read_site
from bayes_soil.site.site import Site
from bayes_soil.site.water import WaterChange

PROJECT = ROOT / "tests" / "site" / "simulated.sli"
SHIPPED = [*sorted((ROOT / "models" / "sites").glob("*.toml")), PROJECT]
EVERYTHING = """
water_table = "1 m"
start = 2000-01-01
verticals = ["0 m", ["5 m", "2 m"]]
job = { title = "Invented", date = 2030-01-31 }
monitoring = { plates = ["0 m"], times = "20 d" }
superelevation = { placed = "1 d", until = "900 d", unit_weight = "18 kN/m^3" }
bedrock = { density = "2200 kg/m^3", speed = "800 m/s" }
water = { time = 2001-01-01, heads = { sand = { top = "water table", bottom = "-3 m" } } }
load = [
  { unit_weight = "18 kN/m^3", outline = [["-9 m", "0 m"], ["0 m", "2 m"], ["9 m", "0 m"]] },
  { unit_weight = "2 kN/m^3", section = [["-2 m", "1 m"], ["2 m", "1 m"]], buried_at = "-1 m" },
  { unit_weight = "18 kN/m^3", crest_level = "3 m", crest_width = "2 m", side_slope = 2 },
  { shape = "rectangle", width = "2 m", length = "3 m", height = "1 m", unit_weight = "18 kN/m^3" },
  { shape = "circle", radius = "1 m", stress = "9 kPa", removed = "5 d", count = 2 },
  { history = [["0 d", "5 kPa"]] },
  { pulse = "triangle", peak = "9 kPa", duration = "1 s" },
]
[drains]
spacing = "2 m"
diameter = "65 mm"
vacuum = { pressure = "50 kPa", start = "9 d" }
[[layer]]
bottom = [["-9 m", "-2 m"], ["9 m", "-3 m"]]
unit_weight = "15 kN/m^3"
law = "isotache"
cv = "2 m^2/yr"
static_stress = "50 kPa"
correlations = [["RR", "CR", 0.5]]
parameters = { RR = [0.01, 0.03], CR = [0.2, 0.3], C_alpha = 0.01, OCR = 1.3 }
[[layer]]
name = "sand"
thickness = "2 m"
[[layer]]
thickness = "2 m"
water_content = "60 %"
"""
NOT_THE_PAGES = re.compile(
    r"tuple|valid |pydantic|Input should|--[a-z]|[\[\]{}`<>]| = |[a-z]_[a-z]|quotes|\""
)


def typed(user, boxes, site="a"):
    return user.post(f"/sites/{site}", boxes).text


def saved(user, site="a"):
    return Draft.saved(user.work.find("sites", site))


def tag(page, name):
    return re.search(rf'<(input|select) name="{re.escape(name)}"[^>]*>', page)[0]


def beside(page, name):
    return html.unescape(re.search(rf'id="{re.escape(name)}-fault"[^>]*>([^<]*)', page)[1])


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr(sites, "picture", lambda draw: "")
    yield
    sites._cross_section.cache_clear()


def test_values_come_back_with_their_source_and_do_not_count_meanwhile(user):
    user.post("/sites", {"name": "a"})
    typed(user, {"layer.0.source": "isotache"})
    values = {"RR": "0.02", "CR": "0.2 to 0.3", "C_alpha": "0.01", "OCR": "1.4"}
    typed(user, {f"layer.0.parameters.{name}": text for name, text in values.items()})
    typed(user, {"layer.0.source": "consolidation"})
    typed(user, {"layer.0.parameters.C_alpha": "0.002", "action": "add layer"})
    typed(user, {"action": "lower layer.0."})
    assert not re.search("CR|RR", saved(user).file.read_text())
    typed(user, {"layer.1.source": "isotache"})
    page = user.get("/sites/a").text
    assert all(f'value="{text}"' in tag(page, f"layer.1.parameters.{name}") for name, text in values.items())
    assert 'value="0.002"' in tag(
        typed(user, {"layer.1.source": "consolidation"}), "layer.1.parameters.C_alpha"
    )
    assert 'value=""' in tag(typed(user, {"layer.0.source": "isotache"}), "layer.0.parameters.CR")


def test_a_law_that_only_a_file_gives_can_be_chosen_again(user):
    user.drop("sites", "waves.toml", (ROOT / "models" / "sites" / "waves.toml").read_bytes())
    before = saved(user, "waves").tables
    typed(user, {"layer.0.source": "water"}, "waves")
    typed(user, {"layer.0.source": "hereditary"}, "waves")
    assert saved(user, "waves").tables == before


def test_sizes_and_schedules_come_back_with_their_choice(user):
    user.post("/", {"action": "models/sites/road.toml"})
    before = saved(user, "road").tables
    typed(user, {"load.0.shape": "circle", "load.0.amount": "stress"}, "road")
    typed(user, {"load.0.diameter": "8", "load.0.stress": "40"}, "road")
    assert saved(user, "road").tables["load"] == [{"shape": "circle", "diameter": "8 m", "stress": "40 kPa"}]
    typed(user, {"load.0.shape": "embankment", "load.0.amount": "fill"}, "road")
    assert saved(user, "road").tables == before
    assert 'value="8"' in tag(typed(user, {"load.0.shape": "circle"}, "road"), "load.0.diameter")


def parts_of(tables):
    return list(site_form.parts(tables, {}))


def check_that_every_key_has_a_box(file):
    """And that typing what a box shows gives the same text again."""
    for part in parts_of(sites.listed_tables(read_tables(file).tables)):
        own = {box.key for box in part.boxes if box.kind != "toml"}
        assert set(part.keys) - own <= {"law", "result", "kind", "shape"}, (file.name, part.title)
        for box in (box for box in part.boxes if box.key in part.keys):
            texts = part.texts(box)
            assert any(texts) or part.value(box) in ("", [], {}), (file.name, box.key)
            assert site_form.texts_of(box, site_form.value_of(box, texts)) == texts


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.name)
def test_every_key_of_a_shipped_site_has_a_box(file):
    check_that_every_key_has_a_box(file)


def test_every_key_of_the_real_projects_has_a_box(real_data):
    projects = sorted(real_data.rglob("*.sli"))
    assert projects
    for file in projects:
        check_that_every_key_has_a_box(file)
        tables = sites.listed_tables(read_tables(file).tables)
        parts = parts_of(tables)
        assert not faults(parts, tables) and not any(part.missing for part in parts), file.name


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("site", Site),
        ("layer", Layer),
        ("load", SurfaceLoad),
        ("water", WaterChange),
        ("drains", Drains),
        ("vacuum", Vacuum),
        ("superelevation", Superelevation),
    ],
)
def test_every_key_that_a_site_file_takes_has_a_box(kind, model):
    parts = parts_of(sites.listed_tables(tomllib.loads(EVERYTHING)))
    boxes = {box.key.partition(".")[0] for part in parts if part.kind == kind for box in part.boxes}
    tables = {part.kind for part in parts} | {"layers", "loads", "format", "ranges"}
    # Layers from an investigation have a page of their own; a dropped alignment or wells gets a plain box.
    elsewhere = {"investigation", "alignment", "wells", "law", "result", "fill"}
    assert model.model_fields.keys() - boxes - tables <= elsewhere


def test_a_rare_key_can_be_seen_and_changed(user):
    text = EVERYTHING.replace("start =", 'alignment = [["0 m", "0 m"], ["9 m", "0 m"]]\nstart =', 1)
    page = user.drop("sites", "a.toml", text.encode()).text
    assert "9 m" in tag(page, "site.alignment") and 'value="water table / -3"' in tag(page, "water.0.heads.2")
    boxes = {
        "site.alignment": "",
        "site.perched_water": "false",
        "layer.1.name": "gravel",
        "layer.0.correlations": "RR, CR, 0,7",
        "layer.2.head": "-9: -1; 9: -2 / dry",
        "water.0.time": "2002-01-01 to 2003-01-01",
        "load.0.saturated_unit_weight": "20",
        "vacuum.0.pressure": "70",
    }
    typed(user, boxes)
    site = read_site(saved(user).file)
    assert site.alignment is None and not site.perched_water and site.drains.vacuum[0].pressure == 70e3
    assert site.layers[0].correlations == (("RR", "CR", 0.7),) and site.loads[0].saturated_unit_weight == 20e3
    assert site.layers[2].head[0].value(0) == -1.5 and site.layers[2].head[1] == "dry"
    assert site.waters()[1].heads[1][1].value(0) == -3 and site.water[0].time[0] == 731 * 86400


def test_a_sand_is_not_solved_as_clay_in_silence(user):
    user.post("/sites", {"name": "a"})
    ground = {"site.water_table": "1", "layer.0.thickness": "3", "layer.0.unit_weight": "19"}
    page = typed(user, ground | {"layer.0.drainage": "instant", "action": "remove load.0."})
    assert "solved as a clay" in page and "choose that under “Soil from”" in page
    page = typed(user, {"layer.0.name": "Sand"})
    assert '<option value="sand" selected>' in page and "taken as sand" in page and "as a clay" not in page
    assert read_site(saved(user).file).layers[0].kind == "sand"
    assert "solved as a clay" in typed(user, {"layer.0.source": "water"})
    assert "soil.taken-as-clay" in [note.code for note in read_site(saved(user).file).notes]


def test_each_wrong_box_is_marked_while_others_are_still_empty(user):
    user.post("/sites", {"name": "a"})
    typed(user, {"layer.0.source": "isotache"})
    wrong = {"layer.0.unit_weight": "1500", "layer.0.parameters.CR": "20", "load.0.crest_width": "wide"}
    page = typed(user, wrong | {"layer.0.thickness": "3"})
    assert all('aria-invalid="true"' in tag(page, name) for name in wrong)
    assert page.count('aria-invalid="true"') == 3
    assert "“Unit weight” is 1500 kN/m³" in beside(page, "layer.0.unit_weight")
    assert "“CR” is 20" in beside(page, "layer.0.parameters.CR")
    assert "aria-invalid" not in typed(user, dict.fromkeys(wrong, "") | {"layer.0.parameters.CR": "20 %"})


def test_no_box_answers_in_the_words_of_a_file_or_of_python():
    sound, said = sites.listed_tables(tomllib.loads(EVERYTHING)), set()
    tried = set()
    for place, original in enumerate(parts_of(sound)):
        for box in (box for box in original.boxes if box.kind != "choice"):
            if (original.kind, box.key) in tried:
                continue
            tried.add((original.kind, box.key))
            for text in ("", "deep", "-3", "1e300", "3 to 2", "2 ± x", "4 kg"):
                tables = deepcopy(sound)
                part = parts_of(tables)[place]
                part.take({part.prefix + box.key: ["0", "1", text, text] if box.kind == "pairs" else [text]})
                found = faults([part], tables)
                said |= {fault.in_full for fault in found}
                if text == "deep" and box.kind != "text":
                    assert part.prefix + box.key in [fault.name for fault in found]
    assert len(said) > 200 and not [each for each in said if NOT_THE_PAGES.search(each)]


def test_no_question_answers_in_the_words_of_a_command(user, monkeypatch):
    user.post("/", {"action": "models/sites/footing.toml"})
    item = user.work.find("sites", "footing")
    monkeypatch.chdir(item.top)
    asked = jobs.boxes(item)
    for box in (box for box in asked if box.kind != "choice"):
        refusals = []
        item.remember(choices={box.key: ["deep"]})
        assert main(jobs.job(item).words, on_refusal=refusals.append) == 2
        said = Wording(asked)(refusals[0])
        assert f"“{box.label}”" in said and not NOT_THE_PAGES.search(said.replace('"', ""))


def test_a_commands_refusal_of_the_ground_is_in_the_forms_words(user):
    user.post("/", {"action": "models/sites/footing.toml"})
    typed(user, {"action": "remove load.0."}, "footing")
    draft = saved(user, "footing")
    with pytest.raises(ValueError, match=r"\[load\]") as refused:
        loaded_site(draft.file)
    assert draft.worded(refused.value.notice).startswith("Nothing acts on the ground")


def test_a_commands_refusal_marks_its_box(user):
    user.post("/", {"action": "models/sites/road.toml"})
    typed(user, {"layer.0.unit_weight": "1.5"}, "road")
    draft, refusals = saved(user, "road"), []
    main(["settlement", str(draft.file), "--nominal"], on_refusal=refusals.append)
    [draft.refusal] = refusals
    marked = [
        (part.title, box.label) for part in draft.parts for box in part.boxes if draft.fault_at(part, box)
    ]
    assert marked == [("Layer 1", "Unit weight")]


def test_a_layer_shows_the_whole_title_of_its_analysis(user, monkeypatch):
    monkeypatch.setattr(Draft, "analyses", {"../../tests/clay/analysis": "Test: clay, step 5"})
    user.post("/sites", {"name": "a"})
    page = typed(user, {"layer.0.source": "../../tests/clay/analysis"})
    assert '<p class="remark">Test: clay, step 5</p>' in page


def test_a_key_in_a_reports_caution_has_its_box(user):
    user.post("/", {"action": "models/sites/road.toml"})
    labels = saved(user, "road").labels({"scatter", "result", "OCR", "limit", None})
    assert labels == {"scatter": "Scatter", "result": "Soil from", "OCR": "OCR"}


def test_loads_can_be_moved(user):
    user.drop("sites", "a.toml", EVERYTHING.encode())
    first, second, third, *rest = saved(user).tables["load"]
    typed(user, {"action": "raise load.1."})
    typed(user, {"action": "lower load.1."})
    assert saved(user).tables["load"] == [second, third, first, *rest]


@pytest.mark.parametrize(
    "text",
    [
        PROJECT.read_text("utf-8"),
        EVERYTHING,
        # The second layer wedges out at x = 3 m, between the corners.
        'surface = [["0 m", "1 m"], ["9 m", "0 m"]]\n[[layer]]\nbottom = "-2 m"\nwater_content = 1\n'
        '[[layer]]\nbottom = [["0 m", "-3 m"], ["9 m", "0 m"]]\nwater_content = 2\n'
        '[[layer]]\nbottom = "-8 m"\nwater_content = 3\n',
    ],
    ids=["project", "mixed", "wedge"],
)
def test_a_moved_layer_keeps_its_thickness_everywhere(user, text):
    user.drop("sites", "a.toml", text.encode())
    x = np.linspace(-40, 80, 241)
    before = np.diff(read_site(saved(user).file).levels(x), axis=0)
    typed(user, {"action": "raise layer.1."})
    after = np.diff(read_site(saved(user).file).levels(x), axis=0)
    assert after == pytest.approx(before[[1, 0, *range(2, len(before))]], abs=1e-5)
