"""The report of a pooled soil."""

from functools import partial

import numpy as np

from bayes_soil.notices import Notice
from bayes_soil.records.units import duration_text
from bayes_soil.report.figures.pool import plot_new_specimen, plot_pool
from bayes_soil.report.numbers import INTERVAL_COLUMNS, everyday_unit, figures, interval, phrase, with_unit
from bayes_soil.report.page import Figure, Page, Section, Table, checksums
from bayes_soil.workflows.analysis.wording import prefaced
from bayes_soil.workflows.pool import findings as pool_findings
from bayes_soil.workflows.pool.depths import YIELD
from bayes_soil.workflows.pool.job import Pool
from bayes_soil.workflows.pool.soil import Property

_BANDS = (
    "Bars: 90 % intervals, grey when fitted alone and with a dot when pooled. "
    "Dark band: the soil's mean. Light band: a new specimen."
)


def _subject(result: Pool) -> str:
    count, steps = len(result.specimens), sum(member.step is not None for member in result.members)
    simulated = " (simulated)" if any(member.record.simulated for member in result.members) else ""
    staged = f" in {len(result.members)} load steps" if steps else ""
    depth = f", and a depth of {result.depths.reference:.3g} m" if result.depths else ""
    return (
        f"{count} specimen{'s' if count > 1 else ''}{simulated}{staged}, "
        f"by the law {result.law.name}; values for a stress of {with_unit(result.stress, 'Pa')}{depth}"
    )


def _test(result: Pool) -> str:
    record, stress = result.reference, with_unit(result.stress, "Pa")
    if not record.load.is_constant:
        return f"under the load history of {record.name}"
    if record.initial_stress:
        return f"in a step from {with_unit(record.initial_stress, 'Pa')} to {stress}"
    return f"under {stress}"


def _sentence(name: str, soil: Property) -> str:
    sentence = f"The soil's mean {name} is {phrase(soil.mean, soil.unit)}."
    if not (values := soil.characteristic) or soil.cautious == "either":
        return sentence
    mean, local = (with_unit(values[kind][soil.cautious], soil.unit, 2) for kind in ("mean", "fractile"))
    return f"{sentence} Its characteristic value is {mean} for the mean, and {local} as the 5 % fractile."


def _answer(result: Pool) -> list[str]:
    if not result.converged:
        return ["The fit has not converged. Do not use the numbers below."]
    names = [
        name
        for name in dict.fromkeys([result.leading, *result.space.names])
        if result[name].source != "prior"
    ]
    sentences = [_sentence(name, result[name]) for name in names[:4]]
    if result.time.size:
        time = float(result.time.max())
        strain = phrase(result.forecast(result.time).values[:, result.time.argmax()], "strain")
        sentences.append(f"A new specimen's strain at {duration_text(time)} {_test(result)} is {strain}.")
    for k, end in list(result.running.items())[:2]:
        strain = phrase(result.member_strain(k, end), "strain")
        sentences.append(
            f"{result.members[k].name}, still running, adds a strain of {strain} by {duration_text(end)}."
        )
    if result.choice:
        sentences.append(prefaced(f"Why {result.law.name}?", Notice.of(result.choice)))
    return sentences or ["The records measure none of this law's parameters. Try another law."]


def _soil(result: Pool) -> Table:
    rows = []
    for name, soil in result.properties.items():
        unit, size = everyday_unit(float(np.median(soil.mean)), soil.unit)
        ends = [np.quantile(draws, [0.05, 0.5, 0.95]) / size for draws in (soil.mean, soil.new)]
        rows.append([name, unit, *map(figures, np.ravel(ends)), soil.source])
    columns = [f"{whose} {end}" for whose in ("mean", "new") for end in INTERVAL_COLUMNS]
    note = "The soil's geometric mean, and a new specimen's value."
    return Table("The soil", ["quantity", "unit", *columns, "set by"], rows, note, terminal=True)


def _characteristic(result: Pool) -> list[Table]:
    rows = []
    for name, soil in result.properties.items():
        if values := soil.characteristic:
            unit, size = everyday_unit(float(np.median(soil.mean)), soil.unit)
            for side in ("low", "high") if soil.cautious == "either" else (soil.cautious,):
                both = [figures(values[kind][side] / size) for kind in ("mean", "fractile")]
                rows.append(
                    [name, unit, side, *both, "depends on the use" if soil.cautious == "either" else "yes"]
                )
    note = (
        "As in Eurocode 7. Use the bound on the mean where the structure averages over much soil, and the "
        "fractile where a local value governs. The cautious side is the one that adds strain in the long run."
    )
    columns = ["quantity", "unit", "side", "95 % bound on the mean", "5 % fractile", "cautious"]
    return [Table("Characteristic values", columns, rows, note, terminal=True)] if rows else []


def _scatter(result: Pool) -> Table:
    kinds = {
        "scatter between specimens": "between_specimens",
        "scatter between steps": "between_steps",
        "power of stress": "stress_exponent",
        "power of the overburden": "depth_exponent",
    }
    rows = [
        [name, title, *(f"{end:.2f}" for end in np.quantile(draws, [0.05, 0.5, 0.95]))]
        for title, key in kinds.items()
        for name in result.space.names
        if (draws := getattr(result[name], key)) is not None
    ]
    note = (
        "A scatter is the standard deviation of the logarithm (of the odds, for a share), which is near the "
        "coefficient of variation. Its prior "
        + (
            "is about what Dutch clay and peat show."
            if result.law.slope_names
            else "has 90 % between 0.07 and 4.3."
        )
    )
    return Table("Scatter", ["parameter", "what", *INTERVAL_COLUMNS], rows, note, terminal=True)


def _forecasts(result: Pool) -> list[Table]:
    strain = result.forecast(result.time).values.T
    rows = [
        [duration_text(t), *interval(each, "strain")[1:]] for t, each in zip(result.time, strain, strict=True)
    ]
    note = f"In percent, {_test(result)}, with the law's misfit."
    table = Table("A new specimen's strain", ["time", *INTERVAL_COLUMNS], rows, note, terminal=True)
    return [table] if rows else []


def _running(result: Pool) -> list[Table]:
    rows = [
        [
            result.members[k].name,
            duration_text(end),
            how,
            *interval(result.member_strain(k, end, pooled), "strain")[1:],
        ]
        for k, end in result.running.items()
        for how, pooled in (("alone", False), ("pooled", True))
    ]
    note = "The step's own strain in percent, when it is as old as the finished ones."
    table = Table("Running steps", ["step", "at", "fitted", *INTERVAL_COLUMNS], rows, note, terminal=True)
    return [table] if rows else []


def _members(result: Pool) -> list[Table]:
    names, rows = result.space.names, []
    units = {name: everyday_unit(float(np.median(result[name].mean)), result[name].unit) for name in names}

    def cells(values: dict[str, np.ndarray]) -> list[str]:
        return [
            figures(end / units[name][1])
            for name in names
            for end in np.quantile(values[name], [0.05, 0.5, 0.95])
        ]

    columns = [
        f"{name} {end}" + (f" [{unit}]" if unit else "")
        for name, (unit, _) in units.items()
        for end in INTERVAL_COLUMNS
    ]
    specimens = [[name, *cells(values)] for name, values in result.specimens.items()]
    for k, member in enumerate(result.members):
        for how, pooled in (("alone", False), ("pooled", True)):
            rows.append(
                [member.name, figures(member.stress / 1e3), how, *cells(result.member_values(k, pooled))]
            )
    return [
        Table(
            "Specimens", ["specimen", *columns], specimens, f"Shrunken, at {with_unit(result.stress, 'Pa')}."
        ),
        Table("Each fit, alone and pooled", ["record", "stress [kPa]", "fitted", *columns], rows),
    ]


def page(result: Pool) -> Page:
    plots = {
        name: Figure(f"{name}, {result[name].meaning}", partial(plot_pool, result, parameter=name), _BANDS)
        for name in result.space.names
    }
    if result.depths is not None:
        at = f" The bands are for {result.depths.reference:.3g} m, and each specimen for its own depth."
        plots[YIELD] = Figure(plots[YIELD].title, partial(plot_pool, result, parameter=YIELD), _BANDS + at)
    lead, checks = plots.pop(result.leading), result.hierarchy.diagnostics
    own = [fit.diagnostics for fit in result.fits if fit.diagnostics]
    convergence = [
        ["the hierarchy", f"{checks.r_hat:.3f}", f"{checks.least_ess:.0f}"],
        [
            "the worst single fit",
            f"{max(each.r_hat for each in own):.3f}",
            f"{min(each.least_ess for each in own):.0f}",
        ],
    ]
    new = Figure(
        "A new specimen", partial(plot_new_specimen, result), f"50 % and 90 % bands, {_test(result)}."
    )
    return Page(
        title="Pooled soil",
        subject=_subject(result),
        answer=_answer(result),
        cautions=result.warnings,
        lead=lead,
        sections=[
            Section("The soil", [_soil(result), *_characteristic(result), _scatter(result)]),
            Section("A new specimen", [*_forecasts(result), new]),
            Section("Specimens and steps", [*_running(result), *plots.values(), *_members(result)]),
            Section("What is assumed", pool_findings.assumptions(result)),
            Section("Checks", [Table("Convergence", ["chains of", "R-hat", "effective draws"], convergence)]),
        ],
        provenance=checksums([member.record for member in result.members]) | {"Seed": str(result.seed)},
    )
