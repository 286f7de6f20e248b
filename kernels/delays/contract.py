"""What a family of delay kernels provides.

A kernel is a distribution of delays, with the Laplace transform G(s). Its values are one row of
numbers: the place of its family in `FAMILIES`, its mean, and then the family's other parameters.
A kernel whose mean is zero is no delay at all.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from ..arrays import Bools, Floats

#: The first places in a kernel's row.
FAMILY, MEAN = range(2)
#: A kernel is *near* another if each parameter is within this share of the other's.
DRIFT = 0.15
#: A kernel that reaches into the future by this share of its mean does so by rounding.
ROUNDING = 1e-13


class Rule(NamedTuple):
    """Where the parameter at `place` in a kernel's row is `valid`, and the rule in words.

    One that `bounds` the domain need hold in only a part of a window.
    """

    place: int
    valid: Bools
    text: str
    bounds: bool = False
    #: The name and the values of what is at fault, if that is not the parameter itself.
    shown: tuple[str, Floats] | None = None


class Use(Enum):
    """What needs a kernel's form in time, and so may be refused."""

    SIMULATION = auto()
    CHAIN_TRICK = auto()
    CYCLES = auto()


class Filter(NamedTuple):
    """A kernel as stages z' = rate (input - z): a parallel *bank* with `weights`, then a chain.

    Each stage alone is a gamma kernel of `shapes`. `error` is the area between the filter's
    distribution function and the kernel's, as a share of the mean.
    """

    rates: Floats
    shapes: Floats
    weights: Floats
    error: float


class Family(ABC):
    """A family of kernels. Models are checked without Numba, so its module must not import it.

    The static methods are compiled by `dispatch`. They may call `math`, `cmath` and the `helpers`.
    """

    #: Equations write ``name(expression, *arguments)``. The first argument is the mean.
    name: str
    arguments: tuple[str, ...]
    #: The places of the parameters that set `chain_length`, and so cannot vary in a chain.
    structural: tuple[int, ...] = ()
    #: The *gap*, before which a kernel has no weight, is the sum of its parameters times these.
    gap_weights: tuple[float, ...] = ()
    #: After the gap, the weight is spread evenly about the mean. Otherwise it is that of stages.
    is_even = False
    helpers: tuple[Callable, ...] = ()

    def written(self, expression: str, parameters: Sequence[str]) -> str:
        """The text of a term."""
        return f"{self.name}({', '.join([expression, *parameters])})"

    @abstractmethod
    def rules(self, *parameters: Floats) -> list[Rule]:
        """What valid parameters meet, besides a mean that is finite and not negative."""

    # The transform.

    @staticmethod
    @abstractmethod
    def transfer(kernel: Floats, s: complex) -> tuple[complex, complex]:
        """G and dG/ds."""

    @staticmethod
    @abstractmethod
    def transfer_change(kernel: Floats, s: complex, rates: Floats) -> complex:
        """The derivative of G when the kernel's row moves at these `rates`."""

    @staticmethod
    @abstractmethod
    def abscissa(kernel: Floats) -> float:
        """The real part of G's rightmost singularity, or -inf. The mean is positive."""

    @staticmethod
    @abstractmethod
    def phase_lag(kernel: Floats, omega: float) -> float:
        """Roughly how far G turns from 0 to i omega. Only the speed of a count depends on it."""

    # The bounds on which the count of roots rests.

    @staticmethod
    @abstractmethod
    def envelope(kernel: Floats, s: complex, gain: complex, slope: complex) -> tuple[float, float]:
        """Bounds on |G| and |dG/ds| at s + i h for all h >= 0, given `transfer` at s."""

    @staticmethod
    @abstractmethod
    def nearby_gain(kernel: Floats, omega: float) -> float:
        """A bound on |G| for every near kernel, on the imaginary axis from omega upwards."""

    @staticmethod
    @abstractmethod
    def sensitivity(kernel: Floats, place: int, omega: float) -> float:
        """A bound on |p dG/dp| over `nearby_gain`, where p is this kernel's parameter at `place`.

        It holds for every near kernel, on any part of the imaginary axis that ends at omega, with
        `nearby_gain` taken where that part begins. If it is taken beyond the last step of a count,
        it must hold for G(s)/s on the rest of the axis.
        """

    # The form in time: a fixed delay; or a gap, and then stages or an even average.

    def gap(self, kernel: Floats) -> Floats:
        """For rows along the last axis."""
        terms = (w * kernel[..., place] for place, w in enumerate(self.gap_weights, MEAN) if w)
        return sum(terms, 0 * kernel[..., MEAN])

    def refusal(self, kernel: Floats, use: Use, term: str) -> str | None:
        """Why the kernel of `term` cannot be so used, with a remedy; or None if it can."""
        return None

    @abstractmethod
    def is_fixed_delay(self, kernel: Floats) -> bool:
        """Whether all of the weight lies at the mean."""

    def chain_length(self, kernel: Floats) -> float:
        """The shape of the gamma kernel after the gap, or NaN. If whole, it counts equal stages."""
        return math.nan

    def filter(self, kernel: Floats, tolerance: float) -> Filter:
        """The stages after the gap, to about `tolerance`, unless it is even or a fixed delay."""
        raise TypeError(f"A {self.name} kernel has no stages.")

    @abstractmethod
    def quantiles(self, kernel: Floats, shares: Floats) -> Floats:
        """The delays below which these `shares` of the weight lie, if it is no fixed delay."""
