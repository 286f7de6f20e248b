"""The notes and doubts that a branch and a plane of equilibria have in common."""

from collections.abc import Collection, Iterable

from ...kernels import InputError, Model
from ...kernels.model import translation_of
from ..axis import Axis
from ..base.counts import CROWDED, INFINITE, is_count
from ..base.ends import End
from ..curves.chart import Chart
from ..curves.systems import Equations
from ..records import Bifurcation
from ..spectrum.difference import WIDTH
from .findings import Located

MARGINAL_NOTE = (
    "Some equilibria are marginal: roots stay on the axis, as at a centre, so the linearisation "
    "does not decide their stability unless other roots are unstable. Those are not counted there."
)
UNNAMED = "for no reason that could be named. The equations may not be smooth there."
JUMP_NOTE = (
    "The equations jump at a corner, and the branch ends there. A state of rest on the jump itself "
    "does not solve them, and is not followed."
)
_JUMP_DOUBT = (
    "The equations jump at a corner, which continuation cannot pass. Equilibria beyond it may be "
    "missing, and a state that rests or slides on it is not followed. Smooth the jump, as with "
    "tanh(x/0.001) for sign(x), or keep the range to one side of it."
)
COLLISION_NOTE = (
    "Two pairs of roots collide on the axis and leave it, as in the flutter of a model with no "
    "damping. That is listed as one crossing, but is no ordinary one: it has no criticality, and "
    "the least damping can move it far."
)
KINK_DOUBT = (
    "An equilibrium stays on a kink or a jump of the equations, where they have no derivative. Its "
    "count is for no one side, and does not decide its stability."
)
#: What is not known beyond a limit of precision, and why, by the `Located.stop` there.
_LIMITS = {
    End.OUT_OF_RANGE: (
        "The equilibrium is not followed beyond {}: a state or a term of the equations becomes "
        "too large or too small to compute with. It may well exist there. A smaller range avoids "
        "this."
    ),
    End.ROUNDING: (
        "Rounding ends the branch at {}, which is no change of stability: beyond, double precision "
        "does not resolve the equilibrium. If a state nears a limit, make its distance from that "
        "limit the state; if large terms cancel, cancel them in the equations."
    ),
    None: (
        "Rounding hides the stability on one side of {}, where it is not seen to change: the real "
        "part of a root is below 1e-13 of the model's fastest rate, or 1e-10 of its frequency."
    ),
}
LINE_NOTE = "At a branch point the other branch is a whole line of equilibria, which is not drawn."
INFINITE_NOTE = (
    "Infinitely many roots are unstable where the neutral terms are too strong: the radius of "
    "their difference operator is 1 or more. If a neutral delay is zero or a multiple of another, "
    "it may take an arbitrarily small change of the delays to show that."
)
_CROWDED_NOTE = (
    "Where the radius of the neutral terms' difference operator is from {:.4f} to 1, roots pile up "
    "beside the axis. That band is left undecided, and Hopf points are not followed into it."
)
_ALL_CROWDED = (
    "The radius of the neutral terms' difference operator is nowhere below {:.4f}, so no roots "
    "were counted. Weaken those terms, or hold their parameters fixed and vary others."
)


def neutral_notes(chart: Chart, labels: Collection[int]) -> list[str]:
    crowded = _CROWDED_NOTE.format(1 - chart.band[WIDTH])
    return [INFINITE_NOTE] * (INFINITE in labels) + [crowded] * (CROWDED in labels)


def neutral_doubts(chart: Chart, labels: Collection[int]) -> list[str]:
    uncounted = CROWDED in labels and not any(map(is_count, labels))
    return [_ALL_CROWDED.format(1 - chart.band[WIDTH])] * uncounted


def causal_notes(model: Model, events: Iterable[Located]) -> list[str]:
    """For each edge of the domain that was met, and that a delay implies."""
    conditions = translation_of(model).program.conditions
    systems = (each.system for each in events if each.system)
    met = sorted({each.which for each in systems if each.equations == Equations.BOUNDARY})
    return [conditions[k].note for k in met if conditions[k].note]


def limit_doubt(chart: Chart, event: Located) -> str:
    values = chart.named(event.point[None])[0]
    return _LIMITS[event.stop].format(", ".join(f"{k} = {x[0]:.6g}" for k, x in values.items()))


def hides_stability(events: Iterable[Located]) -> bool:
    """Whether rounding is why some count is marginal."""
    return any(each.type is Bifurcation.PRECISION_LIMIT and each.stop is None for each in events)


def has_jump(events: Iterable[Located]) -> bool:
    return any(each.kink and each.kink.after is None for each in events)


def jump_doubts(model: Model, events: Iterable[Located]) -> list[str]:
    """A quotient such as abs(x)/x has no value on its jump, and gets only the note."""
    return [_JUMP_DOUBT] * (translation_of(model).program.may_jump and has_jump(events))


def blurred_note(axis: Axis) -> str:
    return (
        f"What happens very near to {axis.parameter} = 0 is not resolved on this axis. "
        "If it matters, use a log axis or a smaller range."
    )


def never_inside() -> InputError:
    return InputError(
        "The equilibrium at the base parameters does not reach this window inside its domain. Set "
        'the base parameters within the window, or search for others with equilibria = "all".',
        ("parameters",),
    )
