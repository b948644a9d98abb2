"""A soil from its specimens: mean, scatter, a new specimen and characteristic values."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.inference.fitting import Fitter, generator
from bayes_soil.inference.pooling.approximation import LikelihoodApproximation, Space
from bayes_soil.inference.pooling.hierarchy import sample_hierarchy
from bayes_soil.inference.results.posterior import Comparison, Posterior, Specimen
from bayes_soil.inference.results.storage import save_posterior
from bayes_soil.laws.base import Law
from bayes_soil.laws.priors import Overrides, read_overrides
from bayes_soil.notices import Effect, Notice, merged, notice_keys
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.record import Record
from bayes_soil.records.units import Quantity, positive
from bayes_soil.seeds import check_seed
from bayes_soil.site.reading import read_site
from bayes_soil.site.site import Site
from bayes_soil.threads import available_cores
from bayes_soil.workflows import validation
from bayes_soil.workflows.analysis.job import TimesAsked, seconds
from bayes_soil.workflows.analysis.wording import template_of
from bayes_soil.workflows.notebook import Displayed
from bayes_soil.workflows.pool import findings as pool_findings
from bayes_soil.workflows.pool import members as pool_members
from bayes_soil.workflows.pool.depths import depths_of
from bayes_soil.workflows.pool.first_step import bounded_by_first_step
from bayes_soil.workflows.pool.population import Population

log = logging.getLogger("bayes_soil")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Pool(Population, Displayed):
    """The result of `pool`. `pool["C_alpha"]` is one quantity of the soil."""

    @cached_property
    def warnings(self) -> list[Notice]:
        return merged([*pool_findings.cautions(self), *pool_findings.rough_shrinkage(self), *self.notes])

    @cached_property
    def soil(self) -> Posterior:
        """A new specimen's parameters with their correlations, as a layer of a site takes them."""
        fit = self.fits[int(np.argmin([abs(member.stress - self.stress) for member in self.members]))]
        like = fit.chains["noise"].shape
        new = {name: np.resize(values, like) for name, values in self.space.parameters(self._new).items()}
        pooled = replace(fit, chains={**fit.chains, **new}, diagnostics=self.hierarchy.diagnostics)
        # A layer takes σp to hold at its record's depth, which must not be one specimen's own.
        depth = self.depths.reference if self.depths else None
        records = tuple(replace(record, depth=depth) for record in fit.observations.records)
        firsts = {
            name: next(member.record for member in self.members if member.specimen == name)
            for name in self.specimens
        }
        return Posterior(
            observations=replace(fit.observations, records=records),
            fits={self.law.name: pooled},
            comparison=Comparison({self.law.name: 1.0} if self.converged else {}, {}),
            noise="independent" if fit.priors["wander"].fixed else "wander",
            seed=self.seed,
            warnings=tuple(self.warnings),
            pooled=len(self.specimens),
            members=tuple(Specimen.of(record, name) for name, record in firsts.items()),
        )

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write `soil` to a `.nc` file, or to `posterior.nc` in a folder, for a layer's `result`."""
        return save_posterior(self.soil, path, overwrite)

    def to_dict(self) -> dict[str, Any]:
        """What `pool --json` prints."""
        strain = self.forecast(self.time).values.T
        return {
            "law": self.law.name,
            "stress": self.stress,
            "initial_stress": self.reference.initial_stress,
            "depth": self.depths.reference if self.depths else None,
            "parameters": {
                name: each.to_dict() for name, each in self.properties.items() if not each.derived
            },
            "derived": {name: each.to_dict() for name, each in self.properties.items() if each.derived},
            "forecast": [
                {"time": t, **quantiles(each)} for t, each in zip(self.time.tolist(), strain, strict=True)
            ],
            "specimens": [
                {"name": name, "parameters": {key: quantiles(values[key]) for key in self.space.names}}
                for name, values in self.specimens.items()
            ],
            "members": [self._member(k) for k in range(len(self.members))],
            "diagnostics": asdict(self.hierarchy.diagnostics) | {"converged": self.converged},
            "assumptions": pool_findings.assumptions(self),
            "seed": self.seed,
            **notice_keys(self.warnings),
        }

    def _member(self, k: int) -> dict[str, Any]:
        member, end = self.members[k], self.running.get(k)
        found: dict[str, Any] = {"specimen": member.specimen, "step": member.step, "stress": member.stress}
        for key, pooled in (("alone", False), ("pooled", True)):
            found[key] = {
                "parameters": {
                    name: quantiles(draws) for name, draws in self.member_values(k, pooled).items()
                },
                "forecast": end and {"time": end, **quantiles(self.member_strain(k, end, pooled))},
            }
        return found


def pool(
    records: Record | Sequence[Record],
    law: str | Law | None = None,
    *,
    at: TimesAsked = (),
    under: Quantity | None = None,
    noise: Literal["wander", "independent"] = "wander",
    priors: Overrides | None = None,
    seed: int = 0,
    cores: int | None = None,
    site: Site | str | Path | None = None,
) -> Pool:
    """Fit one law to the specimens of a soil, and to their load steps, in a hierarchy.

    Parameters
    ----------
    records : specimens of one soil, or one staged test
    law : a name, or a law of your own; by default, one that suits the test
    at : times at which to report a new specimen's strain
    under : the whole stress for which the soil's values are stated; by default the middle one of those tested
    priors : as for `analyze`; a range is the prior of the soil's mean, and a value holds for every specimen
    site : the ground that they came from, or its file; its effective stresses turn σp into OCR and POP
    """
    check_seed(seed)
    validation.check_noise(noise)
    time, stress = seconds(at), None if under is None else positive(under, "Pa", "--under")
    specimens = pool_members.check_specimens([records] if isinstance(records, Record) else list(records))
    _require_two(sum(each.step_starts.size for each in specimens), [])
    given = validation.named_laws(law or None)
    overrides, cores = read_overrides(priors, given), cores or available_cores()
    fitter = Fitter(noise, overrides, seed=int(seed))
    chosen, choice = (given[0], "") if given else pool_members.choose_law(specimens, fitter, cores)
    members, notes = pool_members.members_of(chosen, specimens)
    _require_two(len(members), notes)
    user = overrides.get(chosen.name, {})
    space = Space(chosen, pool_members.interim_priors(chosen, members, user, noise))
    ground = site if site is None or isinstance(site, Site) else read_site(site)
    if ground:
        ground.refuse_investigation("<command:pool>")
    depths_of(members, space, ground)  # refuses a site that cannot serve, before the fits take their time
    fitter = replace(fitter, overrides=overrides | {chosen.name: space.priors})
    fits, failures = pool_members.fit_members(chosen, members, fitter, cores)
    _require_two(len(fits), failures)
    fits = {
        member: bounded_by_first_step(fit, generator(seed, "first step", member.name))
        for member, fit in fits.items()
    }
    members, reference = list(fits), pool_members.reference_test(list(fits), stress)
    log.info("Sampling the hierarchy.")
    rng = generator(seed, "hierarchy")
    likelihood = LikelihoodApproximation.of([space.points(fit) for fit in fits.values()], space.spreads, rng)
    kept = [member.record for member in members]
    notes += failures
    for record in kept:
        notes += [Notice.of(each, Effect.WEAKENS) for each in validation.choose_noise([record], noise)[1]]
    for record in kept:
        notes += [Notice.of(remark).about(chosen.name) for remark in chosen.remarks([record])]
    notes += [*pool_findings.reading_notes(specimens), *fitter.backend.warnings]
    design, depths = pool_members.design(space, members, reference, user), depths_of(members, space, ground)
    if design.covariate.any():
        depths = None  # the one slope is taken by the steps' stresses
    return Pool(
        space=space,
        members=tuple(members),
        fits=tuple(fits.values()),
        hierarchy=sample_hierarchy(likelihood, depths.shape(design, space) if depths else design, rng),
        reference=reference,
        time=time,
        seed=int(seed),
        choice=choice,
        notes=tuple(notes),
        depths=depths,
    )


def _require_two(count: int, reasons: Sequence[Notice]) -> None:
    if count >= 2:
        return
    need = (
        "Pooling needs two specimens or more, or two steps of first loading under a law that is fitted "
        "step by step. Give more, or use <command:analyze>."
    )
    raise InputError(" ".join([*map(template_of, reasons[:3]), need]), code="specimen.too-few")
