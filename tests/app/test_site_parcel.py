"""A downloaded site runs elsewhere, and can be dropped on another page."""

import io
import shlex
import zipfile

import pytest
from conftest import ROOT
from page_helpers import Visitor

from bayes_soil.app import jobs
from bayes_soil.app.folder import KINDS
from bayes_soil.site.reading import read_site

pytestmark = pytest.mark.usefixtures("no_previews")
PUMPED = b"""water_table = "1 m"
[wells]
file = "C:/data/heads.csv"
[[layer]]
name = "clay"
thickness = "4 m"
kind = "clay"
water_content = "60 %"
"""
HEADS = b"time [yr],clay [m]\n0,-1\n1,-2\n5,-4\n"


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


@pytest.fixture(scope="module")
def parcel(tmp_path_factory):
    """Of a site on a pool and an analysis."""
    top = tmp_path_factory.mktemp("sender")
    with zipfile.ZipFile(ROOT / "tests" / "saved" / "work-folder-2.zip") as archive:
        archive.extractall(top)
    return Visitor(top).get("/parcel/sites/simulated-site").data


def test_its_command_runs_where_it_is_unpacked(parcel, cli, tmp_path, monkeypatch):
    zipfile.ZipFile(io.BytesIO(parcel)).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    words = shlex.split((tmp_path / "README.txt").read_text().splitlines()[-1])[1:-3]
    assert words[-2:] == ["--at", "30 yr"]
    assert cli(*words, "--nominal", "--json").json["settlement"]


def test_it_is_dropped_beside_other_tests_of_the_same_names(parcel, user, examples):
    user.drop("tests", "simulated-solid.csv", (examples / "simulated-clay.csv").read_bytes())
    for name in ("simulated-site", "simulated-site-2"):
        assert user.drop("sites", "site.zip", parcel).status_code == 200
        job = jobs.job(user.work.find("sites", name))
        assert job.words[2:] == ["--at", "30 yr"]
        assert job.inputs[-1] == "tests/simulated-solid-2/analysis/posterior.nc"
    assert [each.out_of_date for each in user.work.analyses] == [False, False]


def test_a_table_of_wells_goes_with_its_site(user, tmp_path):
    assert "Drop that table together" in user.drop("sites", "pumped.toml", PUMPED).text
    user.post("/sites", {"file": [(io.BytesIO(PUMPED), "pumped.toml"), (io.BytesIO(HEADS), "heads.csv")]})
    other = Visitor(tmp_path / "other")
    other.drop("sites", "pumped.zip", user.get("/parcel/sites/pumped").data)
    file, table = jobs.job(other.work.find("sites", "pumped")).inputs
    assert (other.work.top / table).read_bytes() == HEADS and read_site(other.work.top / file).water


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"../out.toml": "x"}, "leads out of it"),
        ({"C:\\out.toml": "x"}, "leads out of it"),
        ({"letter.txt": "x", "plan.pdf": "x"}, "no site"),
        ({"a.toml": " " * 21_000_000}, "more than a site needs"),
        ({"tests/simulated-specimens/.page.json": '{"choices": 5}'}, "is damaged"),
        ({"sites/simulated-site/.page.json": '{"format": 99}'}, "later release"),
        (None, "is damaged"),
    ],
    ids=["up", "drive", "none", "large", "note", "later", "cut"],
)
def test_a_bad_zip_leaves_nothing_behind(user, parcel, files, said):
    if files and any(name.endswith(".json") for name in files):
        archive = zipfile.ZipFile(io.BytesIO(parcel))
        files = {name: archive.read(name) for name in archive.namelist()} | files
    response = user.drop("sites", "site.zip", zipped(files) if files else parcel[:-100])
    assert response.status_code == 400 and said in response.text
    assert not any(user.work.items(kind) for kind in KINDS)
