"""The report of hereditary against hardening creep."""

from functools import partial

from bayes_soil.records.units import duration_text
from bayes_soil.report.figures import hereditary as plots
from bayes_soil.report.numbers import figures, with_unit
from bayes_soil.report.page import Figure, Page, Section, Table
from bayes_soil.workflows.hereditary import HereditaryComparison

_BOTH = ("hereditary [%]", "hardening [%]", "ratio")


def _cells(hereditary: float, hardening: float) -> list[str]:
    ratio = figures(hereditary / hardening) if hardening else "–"
    return [figures(100 * hereditary, 4), figures(100 * hardening, 4), ratio]


def _laws(result: HereditaryComparison) -> Section:
    curves = result.varying
    constant = [
        [figures(each.load.peak / 1e3), *_cells(each.hereditary[-1], each.hardening[-1])]
        for each in result.constant
    ]
    shown = slice(curves.time.size // 8, None, curves.time.size // 8)
    varying = [
        [figures(time, 4), figures(float(curves.load.at(time)) / 1e3), *_cells(*creep)]
        for time, *creep in zip(
            curves.time[shown], curves.hereditary[shown], curves.hardening[shown], strict=True
        )
    ]
    note = f"After {duration_text(result.matched.time[-1])}."
    return Section(
        "Where the laws part",
        [
            Table("Creep under constant stress", ("stress [kPa]", *_BOTH), constant, note, terminal=True),
            Table(
                "Creep under the varying load", ("time [s]", "stress [kPa]", *_BOTH), varying, terminal=True
            ),
            Figure(
                "Constant stresses",
                partial(plots.plot_hereditary_stresses, result),
                "Hereditary creep goes as σ^β; once hardened, hardening creep goes as its square root.",
            ),
        ],
    )


def _methods(result: HereditaryComparison) -> Section:
    errors = [[name, figures(100 * error, 2)] for name, error in result.errors.items() if name != "exact"]
    steps = [[str(count), figures(100 * error)] for count, error in result.convergence.items()]
    note = "The largest error, as a share of the largest creep."
    return Section(
        "Numerical methods",
        [
            Table("Hereditary integral under the varying load", ("method", "error [%]"), errors, note, True),
            Table("Finite differences for the hardening law", ("steps", "error [%]"), steps, note, True),
            Figure(
                "The hereditary integral by each method",
                partial(plots.plot_hereditary_methods, result),
                "The sum of exponentials lies on the exact curve.",
            ),
            Figure(
                "Convergence of finite differences",
                partial(plots.plot_hardening_convergence, result),
                "The first step, taken before any hardening, overshoots most.",
            ),
        ],
    )


def page(result: HereditaryComparison) -> Page:
    ratios = [each.hereditary[-1] / each.hardening[-1] for each in result.constant]
    given = ", ".join(f"{name} = {value:.6g}" for name, value in result.hardening.items())
    return Page(
        title="Hereditary against hardening creep",
        subject=f"The hardening law with {given} (for Pa and s); computed, not measured",
        answer=[
            f"At {with_unit(result.matched.load.peak, 'Pa')} over {duration_text(result.matched.time[-1])}, "
            f"α = {result.hereditary['alpha']:.6g} and C = {result.hereditary['C']:.6g} match it within "
            f"{figures(100 * result.matched.gap, 2)} % at the matched times.",
            f"Over the constant stresses tried, hereditary creep is {figures(min(ratios), 2)} to "
            f"{figures(max(ratios), 2)} times the hardening creep.",
            f"Under the varying load they differ by up to {figures(100 * result.varying.gap, 2)} % of the "
            "largest hardening creep.",
        ],
        cautions=result.warnings,
        lead=Figure(
            "Under the varying load",
            partial(plots.plot_hereditary_varying, result),
            "Hereditary creep comes back as the stress falls. Hardening creep does not.",
        ),
        sections=[_laws(result), _methods(result)],
    )
