"""The kinds of attractor. They stand apart from the classifier, so that reading needs no Numba."""

from enum import IntEnum


class Attractor(IntEnum):
    """What a solution tends to. The numbers are those stored in a result."""

    #: Nothing was simulated, for want of a start in the domain.
    NO_START = -1
    UNDECIDED = 0
    EQUILIBRIUM = 1
    CYCLE = 2
    #: Bounded motion that does not repeat: a torus, a map's invariant curve, or chaos.
    OTHER = 3
    #: The solution blows up or leaves the domain.
    ESCAPE = 4

    @property
    def label(self) -> str:
        """The name in summaries, such as ``"no-start"``."""
        return self.name.lower().replace("_", "-")
