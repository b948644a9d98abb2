"""The tested soil as one layer of ground, which `waves` and `settlement` take as they take any site.

Those jobs are imported only when they are run, so that an analysis without them does not wait for the solver.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from bayes_soil.errors import InputError
from bayes_soil.inference.results.posterior import Posterior
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.units import Array, Quantity, positive, to_si

if TYPE_CHECKING:
    from bayes_soil.workflows.settlement import Settlement
    from bayes_soil.workflows.waves import Waves

USUAL_POISSON = 0.3
"""Assumed: the middle of 0.2 to 0.4, the usual range of a drained soil. The report says when it is used."""


@dataclass(frozen=True)
class OneLayer:
    """What the user has said of the ground, in SI units; None for what was not said.

    Attributes
    ----------
    density : kg/m³, saturated
    surface_load : Pa, uniform over a wide area, and held from time zero
    """

    density: float | None = None
    thickness: float | None = None
    surface_load: float | None = None
    poisson: float | None = None

    @classmethod
    def stated(
        cls,
        density: Quantity | None,
        thickness: Quantity | None,
        surface_load: Quantity | None,
        poisson: float | None,
    ) -> Self:
        """From a user's quantities. One that could serve nothing is refused."""
        layer = cls(
            density=None if density is None else positive(density, "kg/m^3", "--density"),
            thickness=None if thickness is None else positive(thickness, "m", "--thickness"),
            surface_load=None if surface_load is None else positive(surface_load, "Pa", "--surface-load"),
            poisson=None if poisson is None else to_si(poisson, "", "--poisson"),
        )
        if layer.poisson is not None and not 0 <= layer.poisson < 0.5:
            raise InputError(
                f"<flag:poisson> must be at least 0 and below 0.5; got {poisson!r}.",
                code="poisson.out-of-range",
            )
        if surface_load is not None and thickness is None:
            raise InputError(
                "<flag:surface-load> settles a layer, so it needs its thickness.",
                code="thickness.missing",
                option="thickness",
                typed="Add <flag:thickness> 5m.",
            )
        for flag, value in (("thickness", thickness), ("poisson", poisson)):
            if value is not None and density is None and surface_load is None:
                raise InputError(
                    f"<flag:{flag}> alone gives nothing. Add <flag:density> for attenuation, or "
                    "<flag:thickness> and <flag:surface-load> for a settlement.",
                    typed='For example: <flag:density> "1600 kg/m^3".',
                    code="density.missing",
                    option="density",
                )
        return layer

    def attenuation(self, posterior: Posterior) -> "Waves":
        """What `waves` gives for the analysis, with the same density, thickness and Poisson's ratio."""
        from bayes_soil.workflows.waves import waves

        if self.density is None:
            raise InputError(
                'Waves need a density. Give <command:analyze> one, such as density="1600 kg/m^3".',
                code="density.missing",
                option="density",
            )
        _require_convergence(posterior)
        return waves(
            posterior,
            density=self.density,
            thickness=self.thickness,
            poisson=self.poisson,
            seed=posterior.seed,
        )

    def settlement(self, posterior: Posterior, time: Array) -> "Settlement":
        """What `settlement` gives for a site of this layer and load, at these times (s) or its usual ones."""
        from bayes_soil.site.site import Site
        from bayes_soil.workflows.settlement import settlement

        if self.surface_load is None:
            raise InputError(
                "A settlement needs a layer. Give <command:analyze> a thickness and a surface_load.",
                code="surface-load.missing",
                option="surface-load",
            )
        _require_convergence(posterior)
        yields = any(posterior.fits[name].law.slope_names for name in posterior.ground_weights())
        if yields and self.density is None:
            raise InputError(
                "This soil's compression depends on the stress from its own weight. "
                'Add <flag:density> "1600 kg/m^3".',
                code="density.missing",
            )
        layer = {
            "result": posterior,
            "thickness": self.thickness,
            "density": self.density,
            "poisson": USUAL_POISSON if self._assumes_poisson(posterior) else self.poisson,
        }
        tables: dict[str, Any] = {
            "name": "one layer",
            "layer": [layer],
            "load": {"stress": self.surface_load},
        }
        return settlement(Site(**tables), time.tolist() or None, seed=posterior.seed)

    def assumptions(self, posterior: Posterior) -> list[Notice]:
        """What `settlement` takes for granted: a site's defaults, and what the test leaves open."""
        found = [
            Notice(
                "The load is uniform over a wide area, comes on at once at time zero, and stays.",
                code="load.assumed",
                effect=Effect.INFORMS,
            ),
            Notice(
                "The layer begins at the surface, where the water table is too. It drains at its top and its "
                "base, and nothing settles below it.",
                code="layer.assumed",
                effect=Effect.INFORMS,
            ),
        ]
        if self._assumes_poisson(posterior):
            change = {
                "uniaxial": "At 0.2 the strain is a fifth more, and at 0.4 over a third less.",
                "shear": "At 0.2 the strain is nearly a third more, and at 0.4 two fifths less.",
            }[str(posterior.test)]
            text = (
                f"Poisson's ratio is assumed to be {USUAL_POISSON:g}, to confine the {posterior.test} "
                f"modulus, and the band leaves out its error. {change} Give <flag:poisson>."
            )
            found.append(Notice(text, code="poisson.assumed"))
        elif posterior.test is None:
            text = "The kind of test is not stated, so its modulus is taken as confined. Give <flag:test>."
            found.append(Notice(text, code="test.assumed"))
        elif posterior.test != "oedometer":
            text = f"The {posterior.test} modulus is confined with Poisson's ratio {self.poisson:g}."
            found.append(Notice(text, code="modulus.converted", effect=Effect.INFORMS))
        return found

    def _assumes_poisson(self, posterior: Posterior) -> bool:
        """Whether the settlement takes `USUAL_POISSON`, to confine a modulus that was measured unconfined."""
        return posterior.test in ("uniaxial", "shear") and self.poisson is None


def _require_convergence(posterior: Posterior) -> None:
    if not posterior.comparison.weights:
        raise InputError("No fit has converged. Try other laws, or narrower priors.", code="fit.unsolvable")
