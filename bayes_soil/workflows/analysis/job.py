"""The main job: fit the rival laws to a record, weigh them, and carry them into the ground."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.files import refuse_existing
from bayes_soil.inference.fitting import Fitter
from bayes_soil.inference.model.measured import MeasuredWave
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.inference.results.checks import Checks
from bayes_soil.inference.results.netcdf import write_groups
from bayes_soil.inference.results.posterior import Fit, Posterior
from bayes_soil.inference.results.storage import load_posterior, save_posterior
from bayes_soil.inference.selection.model_comparison import compare_laws
from bayes_soil.inference.selection.stacking import differences
from bayes_soil.laws.priors import Overrides, read_overrides
from bayes_soil.notices import Effect, Notice, merged, notice_keys
from bayes_soil.predict.strain import forecast_strain, law_strain
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array, Quantity, to_si
from bayes_soil.seeds import check_seed
from bayes_soil.threads import available_cores
from bayes_soil.workflows import validation
from bayes_soil.workflows.analysis import findings
from bayes_soil.workflows.analysis.by_stage import ByStage, require_stages
from bayes_soil.workflows.analysis.hand_methods import HandMethods, attempt, hand_forecasts
from bayes_soil.workflows.analysis.one_layer import OneLayer
from bayes_soil.workflows.analysis.staged import Staged
from bayes_soil.workflows.analysis.verdict import verdict
from bayes_soil.workflows.analysis.wording import prefaced
from bayes_soil.workflows.notebook import Displayed

if TYPE_CHECKING:
    from bayes_soil.workflows.settlement import Settlement
    from bayes_soil.workflows.waves import Waves

log = logging.getLogger("bayes_soil")

type TimesAsked = Quantity | Sequence[Quantity] | Array


def seconds(times: TimesAsked, what: str = "--at") -> Array:
    """One time or several, in seconds from time zero."""
    values = np.array([to_si(each, "s", what) for each in validation.several(times)], float)
    if (values < 0).any() or (values > 1e15).any():
        name = f"<flag:{what.removeprefix('--')}>" if what.startswith("--") else what
        raise InputError(
            f"{name} counts from time zero; give a time from 0 s to some million years.",
            code="time.out-of-range",
        )
    return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(Posterior, Displayed):
    """The result of `analyze`. `analysis["standard-solid"]` is one law's fit.

    `layer` is the ground that `analyze` was given. It is no part of the fit, and is not saved.
    """

    layer: OneLayer = field(default_factory=OneLayer)

    def __getitem__(self, law: str) -> Fit:
        if law not in self.fits:
            raise InputError(
                f"This analysis has no fit of {law!r}. It has {', '.join(self.fits)}.", code="law.missing"
            )
        return self.fits[law]

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return f"<Analysis of {', '.join(record.name for record in self.records)}: {weights}>"

    @property
    def converged(self) -> bool:
        """Whether any law's fit has converged, so that there is something to forecast with."""
        return bool(self.comparison.weights)

    @cached_property
    def checks(self) -> dict[str, Checks]:
        return {name: Checks(fit) for name, fit in self.fits.items()}

    @property
    def verdict(self) -> str:
        """The choice of theory in words."""
        return verdict(self, self.checks)

    @property
    def log_bayes_factors(self) -> dict[str, float]:
        """Each converged law's log marginal likelihood, less the greatest among them."""
        evidence = {name: self.fits[name].log_evidence for name in self.comparison.weights}
        greatest = max((each for each in evidence.values() if np.isfinite(each)), default=np.nan)
        return {name: each - greatest for name, each in evidence.items()}

    def forecast(self, at: TimesAsked, *, law: str | None = None, specimen: int | str = 1) -> Any:
        """The strain as it will be read, with the last load held: a DataArray over `sample` and `time` (s).

        Parameters
        ----------
        at : one time since time zero, or several
        law : one law alone, in place of all by their weights
        specimen : a name, or a number from 1
        """
        import xarray

        time, names = seconds(at), [record.name for record in self.records]
        if specimen not in (*names, *range(1, len(names) + 1)):
            raise InputError(
                f"There is no specimen {specimen!r}. Choose one of {', '.join(names)}.",
                code="specimen.missing",
            )
        if not (self.converged if law is None else self[law].converged):
            raise InputError(
                "The fit has not converged, so it gives no forecast. Try other laws or priors.",
                code="fit.unsolvable",
            )
        place = names.index(specimen) if isinstance(specimen, str) else specimen - 1
        strain = (
            forecast_strain(self, time, place)
            if law is None
            else law_strain(self[law], time, place, self.seed)
        )
        labelled = xarray.DataArray(strain, {"time": time}, ("sample", "time"), name="strain")
        return labelled.isel(time=0) if isinstance(at, str | int | float) else labelled

    def attenuation(self) -> "Waves":
        """The result of `waves` for this soil, with the `density` and `thickness` given to `analyze`."""
        return self.layer.attenuation(self)

    def settlement(self, at: TimesAsked = ()) -> "Settlement":
        """The result of `settlement` for the layer and the `surface_load` that `analyze` was given.

        It is at these times since loading, or else at 1, 10 and 50 years.
        """
        return self.layer.settlement(self, seconds(at))

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the analysis to a `.nc` file, or to `posterior.nc` in a folder. Returns the file."""
        return save_posterior(self, path, overwrite)

    def save_arviz(self, folder: str | Path, *, overwrite: bool = False) -> dict[str, Path]:
        """Write each law's `tree` to LAW.nc in a folder, for ArviZ. Returns the files by law."""
        files = {name: Path(folder) / f"{name}.nc" for name in self.fits}
        for file in files.values():
            refuse_existing(file, overwrite)
        for name, file in files.items():
            write_groups(self.fits[name].tree.to_dict(), file, overwrite)
        return files

    def by_stage(self) -> ByStage:
        """Each load stage, or each specimen, fitted alone; and the isochronous curves."""
        require_stages(self.records)
        return self._by_stage[True]

    @cached_property
    def _by_stage(self) -> dict[bool | None, ByStage]:
        """By whether the stages' fits were asked for, refused or left open. Each keeps its fits."""
        return {asked: ByStage(self, asked) for asked in (True, False, None)}

    def outlook(
        self, at: TimesAsked = (), t1: Quantity | None = None, by_stage: bool | None = None
    ) -> "Outlook":
        return Outlook(self, seconds(at), HandMethods(self, t1), self._by_stage[by_stage])

    def to_dict(self, at: TimesAsked = ()) -> dict[str, Any]:
        """What `analyze --json` prints, with forecasts at these times."""
        return self.outlook(at).to_dict()


@dataclass(frozen=True, eq=False)
class Outlook(Displayed):
    """An analysis with the times (s) that it was asked about: all that a report or the JSON shows."""

    analysis: Analysis
    time: Array
    hand_methods: HandMethods
    by_stage: ByStage

    @cached_property
    def strains(self) -> list[Array]:
        """For each specimen, the forecast shaped (draw, time); none if there is nothing to forecast."""
        wanted = self.analysis.converged and self.time.size
        return [
            forecast_strain(self.analysis, self.time, k) for k in range(len(self.analysis.records)) if wanted
        ]

    @cached_property
    def staged(self) -> Staged | None:
        return Staged.of(self.analysis)

    @cached_property
    def attenuation(self) -> "Waves | Notice | None":
        """None if it was not asked for; the reason, if this record can give none."""
        return None if self.analysis.layer.density is None else attempt(self.analysis.attenuation)

    @cached_property
    def settlement(self) -> "Settlement | Notice | None":
        """None if it was not asked for; the reason, if this record can give none."""
        if self.analysis.layer.surface_load is None:
            return None
        return attempt(lambda: self.analysis.settlement(self.time))

    @cached_property
    def findings(self) -> list[findings.Finding]:
        found = findings.findings(self.analysis, self.analysis.checks)
        return [
            *(findings.reach(self.analysis, self.time, self.strains) if self.strains else ()),
            *found,
        ]

    @property
    def warnings(self) -> list[Notice]:
        failed = [finding.sentence for finding in self.findings if not finding.passed]
        parts = {"attenuation": self.attenuation, "settlement": self.settlement}
        # A part that is refused does not stop the analysis: minutes of sampling are not lost for it.
        missing = [
            prefaced(f"There is no {name}.", part).changed(effect=Effect.WEAKENS)
            for name, part in parts.items()
            if isinstance(part, Notice)
        ]
        own = [Notice.of(each, Effect.WEAKENS) for each in self.analysis.warnings]
        return merged([*missing, *failed, *own])

    @property
    def assumptions(self) -> list[Notice]:
        """What the settlement takes for granted, if there is one."""
        if isinstance(self.settlement, str | None):
            return []
        return self.analysis.layer.assumptions(self.analysis)

    def to_dict(self) -> dict[str, Any]:
        analysis = self.analysis
        forecasts = {
            record.name: [
                self._forecast(record, time, draws) for time, draws in zip(self.time, strain.T, strict=True)
            ]
            for record, strain in zip(analysis.records, self.strains, strict=False)
        }
        return {
            "laws": {name: self._law(name) for name in progress.track(analysis.weights, "Checking the fits")},
            "verdict": analysis.verdict,
            "ground_weights": analysis.ground_weights(),
            "steps": self.staged.to_list() if self.staged else [],
            "trend_share": analysis.comparison.trend,
            **self.hand_methods.to_dict(),
            **self.by_stage.to_dict(),
            "forecast": next(iter(forecasts.values()), []),
            "specimens": [
                {"name": each.name, "forecast": forecasts.get(each.name, [])} for each in analysis.records
            ],
            "waves": _keys(self.attenuation),
            "settlement": _keys(self.settlement),
            "assumptions": self.assumptions,
            "checks": [finding.to_dict() for finding in self.findings],
            "noise": analysis.noise,
            "seed": analysis.seed,
            **notice_keys(self.warnings),
        }

    def _forecast(self, record: Record, time: float, draws: Array) -> dict[str, Any]:
        beyond = bool(time > record.duration)
        baselines = hand_forecasts(record, time) if beyond else {}
        return {"time": float(time), **quantiles(draws), "extrapolated": beyond, "baselines": baselines}

    def _law(self, name: str) -> dict[str, Any]:
        fit, checks = self.analysis[name], self.analysis.checks[name]
        gap = differences(self.analysis.comparison).get(name)
        summaries = {key: {"unit": unit, **quantiles(fit.draws[key])} for key, unit in fit.units.items()}
        assert fit.diagnostics is not None
        return {
            "weight": self.analysis.weights[name],
            "parameters": {
                key: summaries[key] | {"source": source} for key, source in checks.sources.items()
            },
            "derived": {key: summaries[key] for key in fit.derived},
            "errors": {key: summaries[key] for key in fit.likelihood.parameters},
            "diagnostics": asdict(fit.diagnostics) | {"converged": fit.converged},
            "log_evidence": fit.log_evidence,
            "log_bayes_factor": self.analysis.log_bayes_factors.get(name),
            "refuted": name in self.analysis.refuted,
            "explained": checks.explained,
            "rmse": checks.rmse,
            "predictive_p": None if fit.by_step else checks.predictive_p,
            "conflicts": checks.conflicts,
            "forecast_score": gap and {"difference": gap.value, "error": gap.error},
            "loo": {
                "elpd": checks.leave_one_out.elpd,
                "pareto_k": float(checks.leave_one_out.pareto_k.max()),
            },
            "remarks": fit.law.remarks(self.analysis.records),
        }


def _keys(part: "Waves | Settlement | str | None") -> dict[str, Any] | None:
    return None if isinstance(part, str | None) else part.to_dict()


def analyze(
    records: Record | Sequence[Record],
    laws: validation.Laws | None = None,
    *,
    noise: Literal["wander", "independent"] = "wander",
    priors: Overrides | None = None,
    wave_speed: Quantity | None = None,
    damping: Quantity | None = None,
    frequency: Quantity | None = None,
    density: Quantity | None = None,
    thickness: Quantity | None = None,
    surface_load: Quantity | None = None,
    poisson: float | None = None,
    seed: int = 0,
    cores: int | None = None,
) -> Analysis:
    """Fit creep laws by MCMC and weigh them by how they forecast.

    Parameters
    ----------
    records : one specimen, or several that share one set of parameters
    laws : names, or laws of your own; by default, or for the name "default", those that suit the test
    noise : "wander" adds each law's misfit to the reading noise; "independent" takes the law to be exact
    priors : a TOML file, or such as `{"standard-solid": {"E": ["2 MPa", "20 MPa"], "n": "10 min"}}`
    wave_speed, damping : measured on the same soil at `frequency`; a speed needs the `density` too
    density : saturated; with it, the result has an `attenuation`
    thickness, surface_load : of one layer of this soil, and a wide load on it; with both, a `settlement`
    poisson : Poisson's ratio, to turn the test's modulus into a shear modulus and a confined one
    seed : the same seed gives the same result, on any number of `cores`
    """
    check_seed(seed)
    layer = OneLayer.stated(density, thickness, surface_load, poisson)
    overrides = read_overrides(priors, validation.named_laws(laws))
    found = validation.check_records(records, "noise" in overrides.get("noise", {}))
    chosen, left_out = validation.choose_laws(found, laws)
    model, cautions = validation.choose_noise(found, noise)
    waves: tuple[MeasuredWave, ...] = ()
    if any(each is not None for each in (wave_speed, damping, frequency)):
        waves = (MeasuredWave.stated(frequency, abs(found[0].load.peak), wave_speed, damping, density),)
    fitter = Fitter(model, overrides, waves, int(seed))
    observations = Observations.of(found, stated_noise="noise" in overrides.get("noise", {}))
    for law in chosen:
        fitter.priors(law, observations)  # priors at odds with each other are refused before any sampling
    log.info("Fitting %s.", findings.listed([law.name for law in chosen]))
    fits, comparison, failures = compare_laws(observations, chosen, fitter, cores or available_cores())
    warnings = [
        *left_out,
        *cautions,
        *failures,
        *fitter.backend.warnings,
        *observations.notes,
        *validation.remarks(found, fits, comparison, waves),
    ]
    return Analysis(
        observations=observations,
        fits=fits,
        comparison=comparison,
        noise=model,
        seed=int(seed),
        waves=waves,
        warnings=tuple(merged(Notice.of(each, Effect.WEAKENS) for each in warnings)),
        layer=layer,
    )


def load(path: str | Path, laws: validation.Laws | None = None) -> Analysis:
    """A saved analysis, from its `posterior.nc` or the folder that holds it.

    The file holds no code. A law of your own comes back with its draws and its weight; to forecast with it,
    give it again in `laws`.
    """
    posterior = load_posterior(path, [each for each in validation.named_laws(laws) if not each.shipped])
    if posterior.pooled:
        raise InputError(
            f"<file:{path}> is a pooled soil, not one record's analysis. Name it as a layer's <key:result>.",
            code="result.unsupported",
        )
    return Analysis(**{each.name: getattr(posterior, each.name) for each in fields(posterior)})
