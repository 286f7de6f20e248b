"""The names of the ends, for whatever is continued."""

from enum import StrEnum


class End(StrEnum):
    """Why a branch, a curve or a family of cycles ends."""

    WINDOW = "window"
    CLOSED = "closed"
    DOMAIN = "domain"
    #: Omega tends to zero, or a map's angle to 0 or pi: the pair of roots turns real.
    FREQUENCY = "frequency"
    ESCAPE = "escape"
    #: A state under a `log` or a fractional power tends to zero.
    VANISHING = "vanishing"
    UNDEFINED = "undefined"
    #: A curve stops at a kink of the equations, or a cycle shrinks to an equilibrium on one.
    CORNER = "corner"
    #: A corner curve ends where a root of one of its sides reaches the axis.
    CRITICAL = "critical"
    #: A state is a factor of 1e100 from its usual size.
    OUT_OF_RANGE = "out-of-range"
    #: No step succeeded, however short.
    STALLED = "stalled"
    TOO_LONG = "too-long"
    #: The curve joins separately located points, and there are no more.
    LAST_POINT = "last-point"
    #: Double precision does not resolve the branch beyond.
    ROUNDING = "rounding"

    #: The cycle shrinks to an equilibrium.
    HOPF = "hopf"
    #: The family meets one of half its period.
    PERIOD_DOUBLING = "period-doubling"
    #: The family crosses another, from which it was reached.
    BRANCH_POINT = "cycle-branch-point"
    #: The period grows without bound, as on the way to a homoclinic orbit.
    INFINITE_PERIOD = "infinite-period"
    #: The largest mesh does not resolve the orbit.
    UNRESOLVED = "unresolved"

    #: A curve of cycles shrinks to an equilibrium at one of these points.
    BAUTIN = "bautin"
    BOGDANOV_TAKENS = "bogdanov-takens"
    ZERO_HOPF = "zero-hopf"
    DOUBLE_HOPF = "double-hopf"
    #: The pair of multipliers of a torus curve turns real, at 1 or -1.
    RESONANCE = "resonance"
    #: A connection goes on as a curve of another type: a homoclinic one as a SNIC, say.
    CONNECTION = "connection"
    #: A homoclinic curve ends on a fold, at which its saddle vanishes.
    SADDLE_NODE = "saddle-node-homoclinic"
    #: The gap to another curve has closed below what can be resolved.
    MERGED = "merged"

    #: A Hopf curve of a neutral equation reaches the band in which roots pile up.
    PILE_UP = "pile-up"
