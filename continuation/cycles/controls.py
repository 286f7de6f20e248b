"""How finely a family of cycles is resolved."""

from typing import NamedTuple


class Controls(NamedTuple):
    """Users set the tolerance. The rest are changed only to meet a peer on its own terms."""

    tolerance: float
    #: At tolerances near 1e-8, degree 6 needs half the unknowns of the customary 4.
    degree: int = 6
    fewest_intervals: int = 12
    most_intervals: int = 1500
    #: A cycle costs far more than an equilibrium, so steps are longer than on other curves.
    longest_step: float = 0.15
