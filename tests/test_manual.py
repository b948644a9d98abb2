"""The manual, followed as a new user would."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import bayes_soil as bs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, cli):
    """Run a page's `bayes-soil` commands and Python blocks in order. Returns what they printed."""
    matplotlib.use("agg")
    printed = []
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(block, {})
            continue
        for line in re.split(r"\n|&&", block.replace("\\\n", " ").strip()):
            program, *arguments = shlex.split(line)
            if program == "cp":
                shutil.copy(*arguments)
            elif program.endswith("bayes-soil"):
                outcome = cli(*arguments)
                assert outcome.status == 0, (line, outcome.err)
                printed.append(outcome.out)
    return "".join(printed)


def test_the_readme(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    assert "The strain at 50 yr is" in follow(ROOT / "README.md", cli)
    assert (tmp_path / "results" / "report.html").is_file()
    assert ".venv/bin/pytest -n 2" in (ROOT / "README.md").read_text()
    assert (ROOT / ".ci" / "run").read_text().endswith(".venv/bin/pytest -n 2\n")


def test_the_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow(ROOT / "docs" / "tutorial.md", cli)
    assert bs.load("clay").weights["isotache"] > 0.9
    assert "largest" in printed and (tmp_path / "forecast.png").is_file()


@pytest.mark.parametrize("name", ["laws.md", "reference.md"])
def test_the_examples_of_a_page(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / name, cli)
    for block in re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / name).read_text(), re.S):
        Path("priors.toml").write_text(block)
        analysis = bs.analyze(
            bs.read(ROOT / "data" / "simulated-solid.csv"), "standard-solid", priors="priors.toml"
        )
        assert (analysis["standard-solid"].draws["n"] == 600).all()
    assert list(tmp_path.iterdir())


def test_the_reference_lists_the_whole_public_api():
    from bayes_soil.cli import COMMANDS

    words = set(re.findall(r"`([\w-]+)", (ROOT / "docs" / "reference.md").read_text()))
    assert {*bs.__all__, *bs.plot.__all__, *COMMANDS} - words == {"plot"}
    assert all(getattr(bs, name) for name in bs.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text())):
        headings = re.findall(r"^#+ (.*)", (page.parent / file if file else page).read_text(), re.M)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text()


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    installed = tmp_path / "installed"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", installed, ROOT], check=True
    )
    script = """import bayes_soil; from bayes_soil.cli import main
assert "installed" in bayes_soil.__file__
assert main(["examples"]) == 0
raise SystemExit(main("analyze examples/data/simulated-solid.csv --law standard-solid --out out".split()))"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        check=True,
    )
    assert "From soft peat to sound rock" in (tmp_path / "out" / "report.html").read_text()
    assert (tmp_path / "examples" / "models" / "sites" / "embankment.toml").is_file()
