"""One layer of a site. All values are held in SI units."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from bayes_soil import laws
from bayes_soil.errors import InputError
from bayes_soil.laws.priors import Prior
from bayes_soil.notices import Notice
from bayes_soil.records.record import Region, Test
from bayes_soil.records.units import GRAVITY, Array
from bayes_soil.site import granular, parameters, possible
from bayes_soil.site.fields import (
    ANY_CASE,
    FOLDER,
    Coefficient,
    Length,
    MassDensity,
    Ranged,
    Stress,
    UnitWeight,
    held_central,
    measure,
    quantity,
    uncertain,
)
from bayes_soil.site.lines import Polyline
from bayes_soil.site.mistakes import unused
from bayes_soil.site.water import Heads

_FLOW = ("cv", "ch", "k", "anisotropy", "permeability_strain")
_INDEX_VALUES = ("water_content", "void_ratio", "unit_weight")
_EITHER = (
    ("thickness", "bottom"),
    ("density", "unit_weight"),
    ("cv", "k"),
    ("ch", "k"),
    ("ch", "anisotropy"),
)


class Layer(Ranged):
    """One soil, from a saved analysis (`result`), a `law` and its `parameters`, its index values or its kind.

    Attributes
    ----------
    thickness, bottom : give one; `bottom` is a level, which may slope, and `bottom_sd` its standard deviation
    density, unit_weight : saturated; either gives the other
    unsaturated_unit_weight : above the water table, where it differs
    water_content, void_ratio : of a clay or a peat that has no test, and which they give a soil
    kind : what a layer without a test is, if its name does not say. Sand, gravel and till get a linear `law`
    blow_count : N60 of such a soil, or a range
    soil : layers that name one soil share their draws
    result : the path of posterior.nc or of its folder, or in Python an analysis; with `law`, that law alone
    parameters : each a value or a distribution, held as a `Prior`; beside `result`, only OCR or POP
    test : which kind of modulus the soil's are; else the record's, or for a law what the command needs
    initial_stress : effective, at the top and the bottom; else from densities and the water table
    static_stress : about which a power of stress is linearised for waves
    drainage : the faces that drain freely; else water passes to and from the neighbours
    cv, ch : coefficients of consolidation, vertical and towards drains
    k : vertical permeability, in place of cv
    anisotropy : horizontal over vertical permeability, in place of ch
    permeability_strain : the strain over which permeability falls tenfold
    head : the level to which water rises from its top and from its bottom
    sigma_p_at : "middle" if sigma_p holds there and runs parallel to the initial stress; else it is uniform
    correlations : triples of two names and the correlation of their normal scores
    scatter : standard deviation of ln strain from place to place
    field_scatter : standard deviation of ln strain in the field over that in the laboratory
    undrained_strength : before loading, or a range. It serves only the screen of bearing
    """

    RANGED: ClassVar = {
        "thickness": "m",
        "density": "kg/m^3",
        "unit_weight": "N/m^3",
        "unsaturated_unit_weight": "N/m^3",
    }

    name: str = ""
    thickness: Length = math.nan
    density: MassDensity | None = None
    unit_weight: UnitWeight | None = None
    water_content: Annotated[float, measure("", below=30)] | None = None
    void_ratio: Annotated[float, measure("", below=50)] | None = None
    result: Any = None
    law: Annotated[str, ANY_CASE] | None = None
    parameters: dict[str, Any] = Field(default_factory=dict, validate_default=True)
    test: Annotated[Test, ANY_CASE] | None = None
    poisson: Annotated[float, measure("", least=0, below=0.5)] | None = None
    initial_stress: tuple[float, float] | None = None
    static_stress: Stress | None = None
    drainage: Annotated[Literal["instant", "top", "bottom", "both"], ANY_CASE] | None = None
    cv: Coefficient | None = None
    ch: Coefficient | None = None
    scatter: Annotated[float, measure("", least=0, below=2)] | None = None
    soil: str | None = None
    bottom: Polyline | None = None
    bottom_sd: Annotated[float, measure("m", least=0)] = 0.0
    unsaturated_unit_weight: UnitWeight | None = None
    k: Annotated[Prior, uncertain("m/s")] | None = None
    anisotropy: Annotated[Prior, uncertain("")] | None = None
    permeability_strain: Annotated[Prior, uncertain("")] | None = None
    head: Heads = (None, None)
    sigma_p_at: Annotated[Literal["middle"], ANY_CASE] | None = None
    correlations: tuple[tuple[str, str, float], ...] = ()
    kind: Annotated[Literal["clay", "peat", "sand", "gravel", "till"], ANY_CASE] | None = None
    blow_count: Annotated[Prior, uncertain("")] | None = None
    field_scatter: Annotated[float, measure("", least=0, below=2)] | None = None
    undrained_strength: Annotated[Prior, uncertain("Pa")] | None = None
    _region: Region | None = PrivateAttr(default=None)
    _notes: tuple[Notice, ...] = PrivateAttr(default=())
    _shallow: granular.Modulus | None = PrivateAttr(default=None)

    def __init__(self, /, **values: Any) -> None:
        untested = values.get("law") is None and values.get("result") is None
        if untested and (kind := granular.kind_of(values)):
            values, notes = granular.with_law(values, kind)
            super().__init__(**values)
            granular.check_weight(kind, self.unit_weight or 0.0)
            if kind != "till":
                self._shallow = granular.Modulus(self.parameters["M"], notes[0])
        else:
            super().__init__(**values)
            notes = list(self._unused_description())
            if self.drainage == "instant" and self.law is None:
                notes += granular.not_taken_as_sand(values)
        if untested and self.test not in (None, "oedometer"):
            raise InputError(
                f"<key:test> is {self.test}, but a soil with no test has confined moduli. Remove test.",
                code="test.conflicting",
            )
        self._notes = (*notes, *self._unused_keys())

    def _unused_description(self) -> Iterator[Notice]:
        """What describes the soil, where something better decides."""
        keys = [key for key in ("water_content", "void_ratio", "kind", "blow_count") if getattr(self, key)]
        if self.law or self.result is not None:
            source = "law" if self.result is None else "result"
            yield from (unused(f"<key:{key}> is not used, as its {source} gives the soil.") for key in keys)
            return
        if self.blow_count:
            yield unused(
                '<key:blow_count> is not used: it serves only <key:kind> = "sand", "gravel" or "till".'
            )
        if self.water_content and self.void_ratio:
            yield unused("<key:void_ratio> is not used, as <key:water_content> decides.")

    def _unused_keys(self) -> Iterator[Notice]:
        if self.sigma_p_at and "sigma_p" not in self.parameters and (self.result is None or self.parameters):
            yield unused("<key:sigma_p_at> is not used, as the layer has no <key:sigma_p>.")
        if self.drainage == "instant":
            # Of cv and ch, the cautions on drainage speak.
            flow = [key for key in ("k", "anisotropy", "permeability_strain") if getattr(self, key)]
            yield from (unused(f"<key:{key}> is not used, as the layer drains at once.") for key in flow)

    @field_validator("thickness", "density", "unit_weight", "unsaturated_unit_weight")
    @classmethod
    def _possible(cls, value: float | None, info: ValidationInfo) -> float | None:
        if info.field_name == "thickness":
            possible.check_thickness("thickness", value, "layer")
        elif info.field_name == "density":
            possible.check_density(value)
        else:
            possible.check_ground_weight(str(info.field_name), value)
        return value

    @field_validator("result")
    @classmethod
    def _path(cls, result: Any) -> Any:
        if isinstance(result, str | Path):
            return (FOLDER.get() or Path()) / result
        if result is not None and not hasattr(result, "fits"):
            raise InputError(
                f'<key:result> must be a path, such as "clay/posterior.nc"; got {result!r}.',
                code="result.invalid",
            )
        return result

    @field_validator("law")
    @classmethod
    def _known_law(cls, name: str | None) -> str | None:
        return name if name is None else laws.law(name).name

    @field_validator("parameters")
    @classmethod
    def _priors(cls, stated: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        described = info.data.get("law") is None and any(map(info.data.get, _INDEX_VALUES))
        if info.data.get("result") is not None or described:
            if extra := stated.keys() - parameters.STRESS_HISTORY.keys():
                raise InputError(
                    f"<key:parameters.{min(extra)}> needs a <key:law> and no <key:result>. "
                    "Else give only <key:OCR> or <key:POP>.",
                    code="law.missing",
                )
            return parameters.read_stress_history(stated)
        if info.data.get("law") is None:
            raise InputError(
                "give either <key:result> (a saved analysis), or <key:law> and <key:parameters>, or "
                '<key:water_content> for clay or peat, or <key:kind> = "sand", "gravel" or "till".',
                code="soil.missing",
            )
        return parameters.read_parameters(laws.law(info.data["law"]), stated)

    @field_validator("initial_stress", mode="before")
    @classmethod
    def _top_and_bottom(cls, stated: Any) -> Any:
        if stated is None:
            return None
        ends = stated if isinstance(stated, list | tuple) else [stated] * 2
        stresses = [quantity(end, "Pa", "<key:initial_stress>") for end in ends]
        if len(stresses) != 2 or min(stresses) < 0 or max(stresses) == 0:
            raise InputError(
                '<key:initial_stress> must be [top, bottom] above zero, as ["24 kPa", "36 kPa"].',
                code="initial-stress.invalid",
            )
        return stresses

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if math.isnan(self.thickness) and self.bottom is None:
            raise InputError(
                "<key:thickness> is missing. Add it, or the level of the layer's bottom.",
                code="thickness.missing",
            )
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        for one, other in _EITHER:
            if {one, other} <= given:
                raise InputError(f"give <key:{one}> or <key:{other}>, not both.", code="key.conflicting")
        if self.density or self.unit_weight:
            weight = self.unit_weight or GRAVITY * (self.density or 0)
            vars(self).update(unit_weight=weight, density=self.density or weight / GRAVITY)
        self.correlation()
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A new density brings its unit weight, and the other way round."""
        update = dict(update or {})
        if update.get("density"):
            update.setdefault("unit_weight", GRAVITY * update["density"])
        elif update.get("unit_weight"):
            update["density"] = update["unit_weight"] / GRAVITY
        return super().model_copy(update=update, deep=deep)

    @property
    def notes(self) -> tuple[Notice, ...]:
        """What was assumed for it, and which of its keys are not used."""
        return self._notes

    @property
    def region(self) -> Region | None:
        """That of its site."""
        return self._region

    def at_depth(self, depth: float) -> Self:
        """The layer at this depth (m). Sand and gravel that have no test stiffen with their overburden."""
        if self._shallow is None or (deep := granular.at_depth(self._shallow, depth)) is None:
            return self
        layer = self.model_copy(update={"parameters": self.parameters | {"M": deep.prior}})
        layer._notes = tuple(deep.note if note.code == deep.note.code else note for note in self._notes)
        return layer

    def within(self, region: Region | None) -> Self:
        """The layer as one of a site in this region."""
        if region == self._region:
            return self
        layer = self.model_copy()
        layer._region = region
        return layer

    @property
    def priors(self) -> dict[str, Prior]:
        """All that the layer states and that may be uncertain, by name."""
        flow = {key: prior for key in _FLOW if (prior := getattr(self, key))}
        return self.parameters | flow | self.ranges

    @property
    def uncertain(self) -> list[str]:
        """The names of the priors that are not plain values."""
        return [name for name, prior in self.priors.items() if not prior.fixed]

    def correlation(self) -> Array:
        """The lower Cholesky factor of the correlations among `uncertain`."""
        names = self.uncertain
        matrix = np.eye(len(names))
        for one, other, value in self.correlations:
            if one == other or not {one, other} <= set(names) or not -1 <= value <= 1:
                raise InputError(
                    "<key:correlations>: each needs two names that have a range, and a number from -1 to 1, "
                    "as "
                    f'["RR", "CR", 0.7]. Here the ranges are on {", ".join(names) or "nothing"}.',
                    code="correlations.invalid",
                )
            i, j = names.index(one), names.index(other)
            matrix[i, j] = matrix[j, i] = value * (1 - 1e-9)
        try:
            return np.asarray(np.linalg.cholesky(matrix), float)
        except np.linalg.LinAlgError:
            raise InputError(
                "<key:correlations>: these cannot all hold at once. Weaken some.",
                code="correlations.conflicting",
            ) from None

    def nominal(self) -> Self:
        """The layer with every stated central value, and no scatter."""
        flow = {key: held_central(prior) for key in _FLOW if (prior := getattr(self, key))}
        plain = {key: held_central(prior) for key, prior in self.parameters.items()}
        certain = {"ranges": {}, "correlations": (), "scatter": 0.0, "field_scatter": None, "bottom_sd": 0.0}
        return self.model_copy(update={"parameters": plain, **flow, **certain})
