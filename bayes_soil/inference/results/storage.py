"""A posterior as one netCDF file, with no pickle in it.

The root holds the best law in ArviZ's layout. `laws/NAME` holds each law likewise, `records/N` the
readings whole, and `stages/N` the readings as they were binned. The rest is JSON in attributes.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.files import refuse_existing
from bayes_soil.inference.model.likelihood import ClosestCurve
from bayes_soil.inference.model.measured import MeasuredWave
from bayes_soil.inference.model.wander import Wander
from bayes_soil.inference.readings.observations import Observations, Stage
from bayes_soil.inference.results.fit import Fit, fit_kind
from bayes_soil.inference.results.netcdf import Group, read_groups, write_groups
from bayes_soil.inference.results.posterior import Comparison, Posterior, Specimen
from bayes_soil.inference.sampling.diagnostics import Diagnostics
from bayes_soil.laws import law as law_named
from bayes_soil.laws.base import Law
from bayes_soil.laws.own import Absent, describe
from bayes_soil.laws.priors import Prior
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.load import Load
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array
from bayes_soil.result_folder import settle
from bayes_soil.version import build_version

FORMAT = 3
"""Format 2 added priors with `times`, fits by steps, pooled soils and more of a record's facts.

Format 3 added each fit's least-squares curve, and the specimens' scatter. A fit that has neither keeps the
likelihood that it was made with. It also keeps each note and warning as the parts of its `Notice`, where
earlier formats have only the text.
"""
FILE_NAME = "posterior.nc"


def save_posterior(posterior: Posterior, path: str | Path, overwrite: bool = False) -> Path:
    """Write a `.nc` file, or `FILE_NAME` in a folder, whole or not at all. Returns the file."""
    path = Path(path) if Path(path).suffix == ".nc" else Path(path) / FILE_NAME
    comparison = posterior.comparison
    refuse_existing(path, overwrite)
    groups = posterior.fits[next(iter(posterior.weights))].sampled_groups()
    for name, fit in posterior.fits.items():
        priors = {key: asdict(prior) for key, prior in fit.priors.items()}
        held = {key: values.flat[0] for key, values in fit.chains.items() if values.min() == values.max()}
        facts = {
            "priors": priors,
            "held": held,
            **_diagnostic_facts(fit.diagnostics),
            "evidence": fit.evidence,
        }
        if not fit.law.shipped:
            facts["law"] = describe(fit.law, fit.observations.records) | {"curves": _curves(fit).tolist()}
        groups[f"laws/{name}"] = _group({}, facts)
        if fit.closest is not None:
            groups[f"laws/{name}/closest"] = _closest_group(fit.closest)
        groups |= {f"laws/{name}/{key}": group for key, group in fit.sampled_groups().items()}
    for k, record in enumerate(posterior.records):
        groups[f"records/{k}"] = _record_group(record)
        groups |= {f"earlier/{k}.{n}": _record_group(step) for n, step in enumerate(record.earlier)}
    for k, stage in enumerate(posterior.observations.stages):
        arrays = {"time": stage.time, "strain": stage.strain, "count": stage.count}
        groups[f"stages/{k}"] = _group(arrays, _fields(stage, but=arrays))
    facts = {
        "laws": list(posterior.fits),
        "weights": dict(comparison.weights),
        "scores": {name: scores.tolist() for name, scores in comparison.scores.items()},
        "trend": comparison.trend,
        "floor": posterior.observations.floor,
        "notes": _notice_parts(posterior.observations.notes, Effect.INFORMS),
        "waves": [asdict(wave) for wave in posterior.waves],
        "warnings": _notice_parts(posterior.warnings, Effect.WEAKENS),
        "pooled": posterior.pooled,
        "members": [asdict(member) for member in posterior.members],
    }
    stamp = {
        "format": FORMAT,
        "bayes_soil": build_version(),
        "seed": posterior.seed,
        "noise": posterior.noise,
    }
    write_groups({"/": _group({}, facts).assign_attrs(stamp), **groups}, path, overwrite)
    return path


def _notice_parts(texts: Iterable[str], effect: Effect) -> list[dict[str, Any]]:
    """Notices in JSON's types. Plain text among them is given this effect."""
    return [Notice.of(each, effect).parts() for each in texts]


def _notices(saved: Iterable[str | dict[str, Any]], effect: Effect) -> tuple[Notice, ...]:
    """The inverse of `_notice_parts`. Formats 1 and 2 hold plain text, which is given this effect."""
    return tuple(Notice.of(each, effect) if isinstance(each, str) else Notice(**each) for each in saved)


def _fields(instance: Record | Stage, but: Collection[str]) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance) if each.name not in but}


def _group(arrays: dict[str, Any], facts: dict[str, Any]) -> Any:
    """A Dataset of these arrays, with the facts as JSON in one attribute."""
    import xarray

    variables = {
        name: ("point" if name.startswith("load_") else "row", each) for name, each in arrays.items()
    }
    text = json.dumps(facts, default=lambda number: number.item())
    group = xarray.Dataset(variables, attrs={"facts": text})
    for variable in group.variables.values():
        variable.encoding["fletcher32"] = True
    return group


def _closest_group(closest: ClosestCurve) -> Any:
    """One table: the residual, and then the tangent's columns."""
    columns = np.vstack([closest.residual, closest.tangent.T])
    return _group({"columns": columns.ravel()}, {"count": len(columns)})


def _closest(node: Group) -> ClosestCurve:
    columns = node.variables["columns"].reshape(_facts(node)["count"], -1)
    return ClosestCurve(columns[0], columns[1:].T)


def _record_group(record: Record) -> Any:
    arrays = {
        "time": record.time,
        "strain": record.strain,
        "load_time": record.load.time,
        "load_stress": record.load.stress,
    }
    facts = _fields(record, but=("time", "strain", "load", "earlier"))
    facts["notes"] = _notice_parts(record.notes, Effect.INFORMS)
    return _group(arrays, facts)


def _diagnostic_facts(diagnostics: Diagnostics | None) -> dict[str, Any]:
    """The tails stand apart, since earlier releases read this format too and know only the other checks."""
    if diagnostics is None:
        return {"diagnostics": None}
    checks = asdict(diagnostics)
    return {"ess_tail": checks.pop("ess_tail"), "diagnostics": checks}


def result_file(path: str | Path) -> Path:
    """The file of a saved analysis that is named by that file or by its folder, even if there is none yet."""
    path = Path(path)
    is_file = path.is_file() or (path.suffix == ".nc" and not path.is_dir())
    return path if is_file else path / FILE_NAME


def how_to_make(path: Path) -> str:
    """The command that would write a saved analysis which is missing."""
    folder = f'"{path.parent}"' if " " in str(path.parent) else path.parent
    renamed = "" if path.name == FILE_NAME else f", and rename its {FILE_NAME} to {path.name}"
    return f"Make it with `bayes-soil analyze FILE --out {folder}`{renamed}."


def load_posterior(path: str | Path, own: Sequence[Law] = ()) -> Posterior:
    """A saved analysis, from its file or its folder. A user's law has equations only if it is in `own`."""
    path = result_file(path)
    settle(path.parent)
    if not path.is_file():
        raise InputError(
            f"Cannot read <file:{path}>: no such file.",
            code="result.missing",
            typed=how_to_make(path),
        )
    try:
        tree = read_groups(path)
        if (written := tree.attributes["format"]) > FORMAT:
            raise InputError(
                f"<file:{path}> has format {written}, and this release reads up to {FORMAT}. "
                "Upgrade bayes-soil.",
                code="result.unsupported",
            )
        return _posterior(tree, {each.name: each for each in own})
    except InputError:
        raise
    except Exception as error:  # HDF5 and JSON raise many unrelated types for a damaged file.
        raise InputError(
            f"<file:{path}> is damaged, or is not a saved analysis. "
            "Run <command:analyze> again to remake it.",
            code="result.unreadable",
        ) from error


def _facts(node: Group) -> dict[str, Any]:
    return dict(json.loads(node.attributes["facts"]))


def _numbered(parent: Group, prefix: str = "") -> list[Group]:
    count = sum(name.startswith(prefix) for name in parent.children)
    return [parent.children[f"{prefix}{k}"] for k in range(count)]


def _record(node: Group, earlier: list[Group]) -> Record:
    facts = _facts(node)
    facts = {key: tuple(each) if isinstance(each, list) else each for key, each in facts.items()}
    facts["notes"] = _notices(facts["notes"], Effect.INFORMS)
    return Record(
        time=node.variables["time"],
        strain=node.variables["strain"],
        load=Load(node.variables["load_time"], node.variables["load_stress"]),
        earlier=tuple(_record(step, []) for step in earlier),
        **facts,
    )


def _curves(fit: Fit) -> Array:
    """What a few draws leave of the readings, by which a user's law is known again."""
    return fit.law.residuals if isinstance(fit.law, Absent) else fit.residuals(fit.spaced(3))


def _with_own_law(fit: Fit, law: Law, waves: tuple[MeasuredWave, ...]) -> Fit:
    restored = replace(fit, law=law, waves=waves if law.can("compliance") else ())
    if set(law.parameters) != set(fit.law.parameters) or not np.allclose(
        _curves(restored), _curves(fit), rtol=1e-6, atol=1e-6 * np.abs(fit.observations.strain).max()
    ):
        raise InputError(
            f"{law.name} has changed since this analysis was saved, so its draws no longer fit the readings. "
            "Name the file as it was then, or run <command:analyze> again.",
            code="law.conflicting",
            subject=law.name,
        )
    return restored


def _fit(name: str, node: Group, misfit: Wander, waves: tuple[MeasuredWave, ...]) -> Fit:
    facts, sampled = _facts(node), node.children["posterior"]
    like = next(iter(sampled.variables.values())).shape
    drawn = {key: each.ravel() for key, each in sampled.variables.items()}
    law = Absent(name, facts["law"], drawn, sampled.units) if "law" in facts else law_named(name)
    for key in law.parameters.keys() - facts["priors"].keys():
        # The law has gained this parameter since, and at its default is what it was.
        value, reason = law.parameters[key].default, "Held: the fit is older than this parameter."
        facts["priors"][key] = {
            "low": value,
            "high": value,
            "scale": law.parameters[key].scale,
            "reason": reason,
        }
        facts["held"][key] = value
    priors = {key: Prior(**prior) for key, prior in facts["priors"].items()}
    closest = node.children.get("closest")
    return fit_kind(priors)(
        law,
        misfit,
        priors,
        {
            key: np.full(like, facts["held"][key]) if key in facts["held"] else sampled.variables[key]
            for key in facts["priors"]
        },
        {
            key: each.astype(bool) if key == "diverging" else each
            for key, each in node.children["sample_stats"].variables.items()
        },
        facts["diagnostics"] and Diagnostics(**facts["diagnostics"], ess_tail=facts.get("ess_tail")),
        facts["evidence"],
        waves if law.can("compliance") else (),
        None if closest is None else _closest(closest),
    )


def _posterior(tree: Group, own: Mapping[str, Law]) -> Posterior:
    facts, parts = _facts(tree), tree.children
    records = tuple(
        _record(node, _numbered(parts["earlier"], f"{k}.") if "earlier" in parts else [])
        for k, node in enumerate(_numbered(parts["records"]))
    )
    stages = tuple(Stage(**node.variables, **_facts(node)) for node in _numbered(parts["stages"]))
    notes = _notices(facts["notes"], Effect.INFORMS)
    misfit = Wander(Observations(records, stages, facts["floor"], notes))
    scores = {name: np.array(each, float) for name, each in facts["scores"].items()}
    waves = tuple(MeasuredWave(**wave) for wave in facts["waves"])
    fits = {name: _fit(name, parts["laws"].children[name], misfit, waves) for name in facts["laws"]}
    return Posterior(
        observations=misfit.observations,
        fits=fits | {name: _with_own_law(fits[name], own[name], waves) for name in own if name in fits},
        comparison=Comparison(facts["weights"], scores, facts["trend"]),
        noise=tree.attributes["noise"],
        seed=int(tree.attributes["seed"]),
        waves=waves,
        warnings=_notices(facts["warnings"], Effect.WEAKENS),
        pooled=facts.get("pooled", 0),
        members=tuple(Specimen(**member) for member in facts.get("members", ())),
    )
