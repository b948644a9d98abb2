"""The manual, followed as a new user would."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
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


def test_the_readme(cli, tmp_path, monkeypatch, shared_chains, no_figures, few_draws):
    """The tutorial draws these reports' figures, and settles with all the draws."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    shutil.copytree(ROOT / "models", "models")
    printed = follow(ROOT / "README.md", cli)
    assert "The strain at 50 yr is" in printed and "passes 800 mm" in printed
    assert printed.index("\nAttenuation") < printed.index("\nSettlement") < printed.index("\nSteps")
    assert (tmp_path / "creep" / "report.html").is_file()
    assert (tmp_path / "results" / "report.html").is_file()
    assert (tmp_path / "settlement" / "report.html").is_file()
    assert ".venv/bin/pytest -n 2" in (ROOT / "README.md").read_text()
    assert (ROOT / ".ci" / "run").read_text().endswith(".venv/bin/pytest -n 2\n")


def test_the_tutorial(cli, tmp_path, monkeypatch, shared_chains):
    monkeypatch.chdir(tmp_path)
    printed = follow(ROOT / "docs" / "tutorial.md", cli)
    weights = bs.load("results").weights
    assert weights["isotache"] + weights["isotache-abc"] > 0.9
    assert "least surcharge" in printed and (tmp_path / "compression.png").is_file()


def test_the_notebook_runs_and_holds_its_outputs(capsys):
    matplotlib.use("agg")
    cells = json.loads((ROOT / "docs" / "papers.ipynb").read_text(encoding="utf-8"))["cells"]
    code, names = [cell for cell in cells if cell["cell_type"] == "code"], {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # there is no window to show
        for cell in code:
            exec("".join(cell["source"]), names)
    assert all(cell["outputs"] for cell in code)
    assert names["fit"].converged and "After a day" in capsys.readouterr().out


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
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--target", installed, ROOT], check=True)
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
