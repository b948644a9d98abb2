"""Whatever a release offered is still offered. `saved/surface-N.json` lists it, and is never remade."""

import importlib
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import bayes_soil as bs
from bayes_soil.workflows.batch.local import LocalWorkers
from bayes_soil.workflows.batch.record import work

RELEASES = [
    json.loads(path.read_text()) for path in sorted((ROOT / "tests" / "saved").glob("surface-*.json"))
]


def released(part):
    return [
        pytest.param(name, what, id=f"{name} in {each['release']}")
        for each in RELEASES
        for name, what in each[part].items()
    ]


def ever_released(part):
    """What any release listed under each name, so that a command is run only once."""
    merged = {}
    for each in RELEASES:
        for name, what in each[part].items():
            merged.setdefault(name, set()).update(what)
    return [pytest.param(name, what, id=name) for name, what in merged.items()]


def find(dotted):
    """The object of that name in the package, whose first parts may be modules."""
    found = bs
    for part in dotted.split("."):
        found = (
            getattr(found, part)
            if hasattr(found, part)
            else importlib.import_module(f"{found.__name__}.{part}")
        )
    return found


def arguments_of(function):
    """Each argument's name, whether it may be given by place, and whether it may be left out."""
    return [
        [name, each.kind == each.POSITIONAL_OR_KEYWORD, each.default is not each.empty]
        for name, each in inspect.signature(function).parameters.items()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def members_of(kind):
    fields = [*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "model_fields", ())]
    return {name for name in (*dir(kind), *fields) if not name.startswith("_")}


def key_paths(value, path=""):
    """Every path to a value in some JSON. The items of a list share one."""
    if isinstance(value, dict):
        return {path}.union(*(key_paths(each, f"{path}/{key}") for key, each in value.items()))
    if isinstance(value, list):
        return {path}.union(*(key_paths(each, f"{path}/*") for each in value))
    return {path}


def flags_of(cli, command):
    outcome = cli(command, "--help")
    assert outcome.status == 0
    return set(re.findall(r"--[A-Za-z][\w-]*", outcome.out))


def json_of(cli, line, folder, root=ROOT):
    words = [word.format(root=root, out=Path(folder) / "out") for word in line.split()]
    return cli(*words, "--json").json


@pytest.mark.parametrize(("command", "flags"), ever_released("flags"))
def test_commands_keep_their_flags(cli, command, flags):
    assert set(flags) <= flags_of(cli, command)


@pytest.mark.parametrize(("name", "then"), released("arguments"))
def test_functions_take_the_same_calls(name, then):
    now = arguments_of(find(name))
    placed = [each for each, by_place, _ in then if by_place]
    assert [each for each, by_place, _ in now if by_place][: len(placed)] == placed
    assert {each for each, *_ in then} <= {each for each, *_ in now}
    assert {each for each, _, optional in now if not optional} <= {
        each for each, _, optional in then if not optional
    }


@pytest.mark.parametrize(("name", "members"), released("members"))
def test_classes_keep_their_members(name, members):
    assert set(members) <= members_of(find(name))


@pytest.mark.parametrize(("name", "parameters"), released("laws"))
def test_laws_keep_their_parameters(name, parameters):
    assert set(parameters) <= set(bs.law(name).parameters)


@pytest.mark.parametrize(("line", "keys"), ever_released("json"))
def test_json_keeps_its_keys(cli, tmp_path, monkeypatch, shared_chains, no_figures, line, keys):
    # A batch's own tests start its workers and draw its reports.
    monkeypatch.setattr(LocalWorkers, "_ask", lambda self, record, settings: work(record, settings))
    assert set(keys) <= key_paths(json_of(cli, line, tmp_path))


def test_a_mixture_takes_names_of_laws_as_well_as_weights():
    record = bs.simulate("standard-solid", {"E": 6e6, "H": 3e6, "n": 600}, 3e4, 7200, noise=5e-5)
    analysis = bs.analyze(record, ["standard-solid", "burgers"])

    def counts(*arguments, **options):
        mixture = analysis.mixture(100, np.random.default_rng(0), *arguments, **options)
        return {fit.law.name: len(draws) for fit, draws in mixture}

    assert counts(["burgers"]) == counts(laws={"burgers"}) == {"burgers": 100}
    weights = {"standard-solid": 0.25, "burgers": 0.75}
    assert counts(weights) == counts(weights=weights) == {"standard-solid": 25, "burgers": 75}
