"""Why compiled code has halted, in the user's terms."""

import numpy as np

from ..arrays import Floats
from .field import Field
from .inputs import HUGE
from .pieces import Pieces
from .system import Halt, System
from .trajectory import Status

#: Where the steps vanish, a rate that grew this many times over the last `_MOMENT`, as a share of
#: the time run, has met a singularity.
_SINGULAR_GROWTH, _MOMENT = 3.0, 1e-9


def ending(field: Field, system: System, state: Floats, kept: Pieces) -> tuple[Status, str]:
    """For a halt that ends the run, at a `state` that the `kept` pieces lead up to."""
    clock, program = system.clock, field.program
    at = f"t = {clock['time']:.9g}"
    match Halt(clock["halt"]):
        case Halt.OUTSIDE:
            text = program.conditions[clock["broken"]].text
            return Status.LEFT_DOMAIN, f"The solution left '{text}' at {at}."
        case Halt.OVERFLOW:
            name = program.states[np.abs(state).argmax()]
            return Status.BLOW_UP, f"{name} grew without bound, beyond {HUGE:g} by {at}."
        case Halt.SLIDING:
            return Status.STALLED, (
                f"At {at} the solution starts to slide along a switch: the equations jump there, "
                "and each side sends it back to the other. Sliding is not followed. Smooth "
                "the jump, as with tanh(x/0.001) for sign(x)."
            )
        case Halt.ADVANCED:
            return Status.LEFT_DOMAIN, (
                f"The delay of {field.terms[clock['broken']].kernel.term} turns negative at {at}. "
                "From there on the equations would need the future."
            )
        case Halt.FORGOTTEN:
            return Status.STALLED, (
                f"At {at} a delay grows so fast that it reaches back to t = "
                f"{clock['earliest']:.9g}, of which the steps are no longer kept. "
                "Raise rtol, or look for a pole in the delay."
            )
    return _underflow(field, clock["time"], state, kept)


def _underflow(field: Field, time: float, state: Floats, kept: Pieces) -> tuple[Status, str]:
    (spans, polynomials), coordinates, at = kept, field.coordinates, f"t = {time:.9g}"
    recent = spans["start"] > time * (1 - _MOMENT)
    rates = polynomials[recent, :, 1] / spans["width"][recent, None]
    states = coordinates.to_states(polynomials[recent, :, 0])
    rates *= np.where(coordinates.logarithmic, states, 1.0)
    growth = np.zeros(len(state))
    if len(rates):
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(np.abs(rates[-1] / rates[0]), posinf=0.0)
    if growth[i := int(growth.argmax())] > _SINGULAR_GROWTH:
        return Status.BLOW_UP, (
            f"{field.program.states[i]} or its rate of change grows without "
            f"bound at {at}: it is {state[i]:.3g} and changes at {rates[-1, i]:.3g}."
        )
    return Status.STALLED, (
        f"No step beyond {at} could meet the tolerance. The equations may be undefined "
        "there: check their roots, logarithms and divisors."
    )
