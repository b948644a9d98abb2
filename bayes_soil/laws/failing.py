"""What a forecast of failure asks of a law, and the same curve on a clock that did not start at loading."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bayes_soil.laws import arrays
from bayes_soil.laws.arrays import Values
from bayes_soil.laws.base import Law, Parameter
from bayes_soil.laws.loading import Layout, Loading, join
from bayes_soil.records.load import Load
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array


class Failing(Law):
    """A law with a tertiary stage, under one held stress. Here a parameter is a column of draws."""

    failure_strain: ClassVar[str | None] = None
    """The parameter that is the strain at failure; None where a singularity ends the curve."""
    spans_stresses: ClassVar[bool] = False
    """Whether one set of parameters serves several stresses."""
    unanchored: ClassVar[type["Unanchored"]]

    def objection(self, load: Load) -> str | None:
        return None if load.is_constant else "it is defined only for one stress held from time zero"

    @abstractmethod
    def course(self, p: Values, record: Record, time: Array, steady: Any = False) -> Array:
        """The strain at each draw's own times (s), infinite past a singularity.

        A draw that is `steady` goes without its acceleration.
        """

    def unrelieved(self, p: Values, records: Sequence[Record]) -> Values:
        """The parameters without any end to creep that these records do not show."""
        return p

    def _at(self, p: Values, record: Record, time: Array) -> Array:
        d = join([self.layout(Loading.of(record, record.time[-1:]))])
        return np.asarray(self.equations(p, d | {"time": time, "log_time": np.log1p(time)}, arrays))


class Unanchored(Failing):
    """A law's curve where neither the time of loading nor the zero of strain is known.

    Times are in units of the record's span and count from its first reading; strains are in units of its
    rise and count from its last.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "level": Parameter("", "strain at the end, less the last reading", "linear", seen=(-0.01, 0.01)),
        "gain": Parameter("", "creep over the record", seen=(-0.05, 0.05)),
        "age": Parameter("", "time under load at the first reading", seen=(-9, 1)),
    }
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {
        "level": (-5, 5),
        "gain": (0.003, 300),
        "age": (1e-4, 5),
    }
    """Where 90 % of each prior lies. A parameter that is not here has the anchored law's prior."""

    def __init__(self, anchored: Failing, record: Record) -> None:
        self.anchored = anchored
        self._record = record

    def layout(self, loading: Loading) -> Layout:
        time, strain = self._record.time, self._record.strain
        return {
            "share": (loading.time - time[0]) / (time[-1] - time[0]),
            "last": np.full(loading.time.shape, strain[-1]),
            "rise": np.full(loading.time.shape, np.ptp(strain)),
        }

    @abstractmethod
    def shape(self, p: Values, share: Any, xp: Any, steady: Any = None) -> Any:
        """The curve from −1 at the first reading to 0 at the last. Only NumPy is ever given `steady`."""

    def equations(self, p: Values, d: Values, xp: Any, steady: Any = None) -> Any:
        return d["last"] + d["rise"] * (p["level"] + p["gain"] * self.shape(p, d["share"], xp, steady))

    def course(self, p: Values, record: Record, time: Array, steady: Any = False) -> Array:
        return np.asarray(self.equations(p, self.layout(Loading.of(record, time)), arrays, steady))
