"""A model as a function solver sees it. The fields are those of the protocol for external solvers."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import Decline

Floats: TypeAlias = NDArray[np.float64]


class Cumulant:
    """A long-run cumulant, the limit of ln E exp(θ A(t)) / t, to call at one θ ≥ 0 or at an array of them."""

    def __init__(self, at_each: Callable[[list[float]], list[float]]) -> None:
        self._at_each = at_each

    @overload
    def __call__(self, theta: float) -> float: ...
    @overload
    def __call__(self, theta: list[float] | Floats) -> Floats: ...
    def __call__(self, theta: ArrayLike) -> float | Floats:
        thetas = np.asarray(theta, dtype=float)
        values = self._at_each(thetas.ravel().tolist())
        return np.reshape(values, thetas.shape) if thetas.ndim else values[0]


class OnOff(NamedTuple):
    """An on-off source. Its first two numbers are rates in fluid time, and probabilities in slotted time."""

    off_to_on: float
    on_to_off: float
    peak: float


@dataclass(frozen=True, eq=False)
class SourceClass:
    """A class of identical, independent sources. All but `count` describe one of them.

    Attributes:
        matrix: The generator, or in slotted time the transition matrix.
        rates: The fluid rate in each state, or `None`.
        arrivals: In slotted time, each state's amount, or its law such as `{"poisson": 0.5}`; or `None`.
        packets: The `types` and `moves` of a source of packets with sizes, or `None`.
        trains: The `starts` and `length` of a source of trains, or `None`.
        semi_markov: The `jumps`, `sojourns` and `rates` of a semi-Markov source, or `None`.
        on_off: Its three numbers if it is on-off, or `None`.
        cumulant: The cumulant of its work, to call at θ.
    """

    name: str
    count: int
    mean_rate: float
    matrix: Floats
    stationary: Floats
    rates: Floats | None
    arrivals: list[Any] | None
    packets: dict[str, Any] | None
    trains: dict[str, Any] | None
    semi_markov: dict[str, Any] | None
    on_off: OnOff | None
    cumulant: Cumulant


@dataclass(frozen=True, eq=False)
class Matrices:
    """The lumped chain of all the sources: `generator` and `rates`, or in slotted time `transitions` and `arrivals`.

    Use this `capacity` with them: constant traffic has been taken off it, and a modulated service made into a class.
    A state's arrivals are an amount, or a list of `{"count", "law"}` to be summed.
    """

    capacity: float
    stationary: Floats
    generator: Floats | None
    rates: Floats | None
    transitions: Floats | None
    arrivals: list[Any] | None


class Model:
    """A model in doubles.

    Attributes:
        time: `"fluid"` or `"slotted"`.
        capacity: The capacity, or its mean.
        states: The number of lumped states; `None` past the largest double.
        lattice: In slotted time, the step of which the backlog is a multiple; else `None`.
        buffer: The size of a finite buffer, or `None`.
        metric: Its `kind`, and any further keys.
        packet_step: In slotted time, the size of a packet that has none; else `None`.
        cumulant: That of all the arrivals, to call at θ.
        net_cumulant: That of the arrivals less the service. The decay rate is its positive root.

    >>> model = tg.Case(time="fluid", capacity=1, source=[dict(off_to_on=1, on_to_off=3, peak=2)]).model
    >>> model.load, model.decay_rate, round(model.cumulant(2), 12)
    (0.5, 2.0, 2.0)
    >>> model.classes[0].on_off
    OnOff(off_to_on=1.0, on_to_off=3.0, peak=2.0)
    >>> model.matrices.generator
    array([[-1.,  1.],
           [ 3., -3.]])
    """

    def __init__(self, native: _native.Model, question: dict[str, Any] | None = None) -> None:
        question = question or json.loads(native.describe(False))
        self._native, self._theta, self._fields = native, question["theta"], question["model"]
        self.time: str = self._fields["time"]
        self.capacity: float = self._fields["capacity"]
        self.mean_rate: float = self._fields["mean_rate"]
        self.load: float = self._fields["load"]
        self.states: int | float | None = self._fields["states"]
        self.lattice: float | None = self._fields["lattice"]
        self.buffer: float | None = self._fields["buffer"]
        self.metric: dict[str, Any] = self._fields["metric"]
        self.discipline: str = self._fields["discipline"]
        self.packet_step: float | None = self._fields["packet_step"]
        self.cumulant = Cumulant(native.cumulant)
        self.net_cumulant = Cumulant(native.net_cumulant)

    @property
    def decay_rate(self) -> float:
        """θ*, the rate at which the tail of the backlog decays. Where there is none, this raises `Decline`."""
        if self._theta is None:
            raise Decline("needs a decay rate, and here the backlog is bounded or the load is 1 or more")
        return float(self._theta)

    @cached_property
    def classes(self) -> list[SourceClass]:
        """The classes of sources, in the case's order."""
        return [self._class(fields, place) for place, fields in enumerate(self._fields["sources"])]

    @cached_property
    def service(self) -> SourceClass | None:
        """The servers of a modulated link, or `None`."""
        return self._class(self._fields["service"], None) if self._fields["service"] else None

    @cached_property
    def matrices(self) -> Matrices:
        """The lumped chain. With more than 3,000 states, or where there is none, this raises `Decline`."""
        fields = json.loads(self._native.describe(True))["matrices"]
        if fields is None:
            raise Decline("needs the lumped matrices, which packets with sizes, trains and semi-Markov sources lack")
        generator, rates, transitions = (_array(fields.get(key)) for key in ("generator", "rates", "transitions"))
        stationary = np.array(fields["stationary"], dtype=float)
        return Matrices(fields["capacity"], stationary, generator, rates, transitions, fields.get("arrivals"))

    def _class(self, fields: dict[str, Any], place: int | None) -> SourceClass:
        return SourceClass(
            name=fields["name"],
            count=fields["count"],
            mean_rate=fields["mean_rate"],
            matrix=np.array(fields["matrix"], dtype=float),
            stationary=np.array(fields["stationary"], dtype=float),
            rates=_array(fields["rates"]),
            arrivals=fields["arrivals"],
            packets=fields["packets"],
            trains=fields["trains"],
            semi_markov=fields["semi_markov"],
            on_off=fields["on_off"] and OnOff(**fields["on_off"]),
            cumulant=Cumulant(partial(self._native.source_cumulant, place)),
        )

    def __repr__(self) -> str:
        return f"<Model: {self.time}, {self.states} states, capacity {self.capacity:g}, load {self.load:g}>"


def _array(values: list[Any] | None) -> Floats | None:
    return None if values is None else np.array(values, dtype=float)
