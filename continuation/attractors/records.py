"""What `map_attractors` returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...kernels.arrays import Floats, Ints
from ...kernels.integrators.kinds import Attractor
from ..axis import Axis
from ..base.reprs import shown_by


@shown_by("axes", "until", "kind")
@dataclass(frozen=True, kw_only=True, eq=False)
class AttractorMap:
    """The fate of one solution at each node of a grid. Arrays are indexed (x) or (y, x).

    Attributes
    ----------
    axes
        The x axis, and the y axis if there is one.
    until
        The time that each solution had to settle in.
    kind
        The `Attractor` at each node, as its number.
    minimum, maximum
        The range of each state on the attractor. NaN where none was found.
    period
        That of a cycle, and NaN elsewhere.
    orbit
        For a map along one axis, the last iterates of each state as (x, iterate). For a forced
        system likewise, at whole periods of the forcing. Otherwise empty.
    multiple
        For a forced system, the `period` in periods of the forcing, and 0 where there is no cycle.
    """

    axes: tuple[Axis, ...]
    until: float
    kind: Ints
    minimum: Mapping[str, Floats]
    maximum: Mapping[str, Floats]
    period: Floats
    orbit: Mapping[str, Floats]
    multiple: Ints | None = None

    @property
    def amplitude(self) -> dict[str, Floats]:
        """From trough to peak, for each state."""
        return {name: self.maximum[name] - low for name, low in self.minimum.items()}

    @property
    def counts(self) -> dict[Attractor, int]:
        """How many nodes there are of each kind."""
        return {kind: int((self.kind == kind).sum()) for kind in Attractor}
