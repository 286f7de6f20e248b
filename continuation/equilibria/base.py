"""The equilibria at a model's own parameters, with their leading roots."""

from dataclasses import replace

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.model import translation_of
from ..base.linearised import Linearised
from ..records import INFINITE, UNDECIDED, Equilibrium
from ..spectrum.leading import Spectrum
from . import search
from .corners import jumps, pieces_at
from .degenerate import is_regular, line_of_equilibria
from .guess import far_from_guess, moving_near_guess
from .remarks import INFINITE_NOTE
from .scales import natural_sizes

#: At one value of the parameters, a search can afford more starts than along a diagram.
_STARTS = 511
#: With roots that cannot be counted, a point needs a residual below this share of its states.
_RESIDUAL = 1e-6


def base_equilibria(model: Model, everything: bool) -> tuple[Equilibrium, ...]:
    points = search.everywhere(model, _STARTS) if everything else search.guessed(model)
    if everything:
        points = points[[not _is_rounding(model, each) for each in points]]
    if not len(points):
        raise not_found(model, "at these parameters")
    found: list[Equilibrium] = []
    on_a_line = False
    for point in points:
        # One equilibrium stands for a line of them.
        if len(found) < search.MOST_EQUILIBRIA and (not on_a_line or is_regular(model, point)):
            line = line_of_equilibria(model, point)
            on_a_line |= bool(line)
            found.append(_describe(model, point, line))
    if far := far_from_guess(model, points):
        found[0] = replace(found[0], note=f"{found[0].note} {far}".lstrip())
    return tuple(found)


def not_found(model: Model, where: str) -> InputError:
    """The error for a model with no equilibrium in its domain."""
    if cause := moving_near_guess(model):
        return InputError(f"No equilibrium was found {where}. {cause}", ("equations",))
    domain = dict.fromkeys(each.text for each in translation_of(model).program.conditions)
    if domain and len(points := search.outside_domain(model)):
        state = ", ".join(f"{k} = {x:.6g}" for k, x in zip(model.states, points[0], strict=False))
        return InputError(
            f"No equilibrium was found in the domain {where}. The guess leads to {state}, which is "
            f"outside it ({', '.join(domain)}). Change the parameters, guess or domain.",
            ("domain",),
        )
    return InputError(
        f"No equilibrium was found {where}: Newton's method failed from the guess and from a "
        "spread of starts around it. Check the equations, and give a rough value for each state "
        "under [guess].",
        ("guess",),
    )


def _is_rounding(model: Model, point: Floats) -> bool:
    """Where the derivatives all but overflow, any residual could be the rounding of their terms."""
    here = Linearised(model, point[None])
    if not abs(here.residual).max() > _RESIDUAL * abs(point[: len(model.states)]).max():
        return False
    return Spectrum(translation_of(model).code, here.tables[0]).unstable < 0


def _describe(model: Model, point: Floats, note: str) -> Equilibrium:
    pieces = pieces_at(model, point)
    spectra = [
        Spectrum(translation_of(model).code, each.tables[0])
        for each in pieces or [Linearised(model, point[None])]
    ]
    spectrum = max(spectra, key=lambda each: (each.unstable, each.marginal))
    sizes = natural_sizes(model, point[None])[None] if pieces else np.empty(0)
    if on_jump := any(jumps(pieces[0], each, sizes)[0] for each in pieces[1:]):
        note = (
            "The equilibrium is on a jump of the equations, so the roots say nothing of its "
            "stability. Simulate from beside it, or smooth the jump, "
            "as with tanh(x/0.001) for sign(x)."
        )
    elif spectrum.is_crowded:
        note = (
            "The roots could not be counted: the neutral terms are all but strong enough to make "
            "infinitely many of them unstable."
        )
    elif spectrum.unstable == INFINITE:
        note = f"{INFINITE_NOTE} {note}".rstrip()
    elif spectrum.unstable < 0:
        note = (
            note or "The roots could not be counted: the derivatives are not finite or too large."
        )
    elif pieces:
        counts = " or ".join(map(str, sorted({each.unstable for each in spectra} - {UNDECIDED})))
        note = (
            "The equilibrium is on a kink of the equations, so no linearisation decides its "
            f"stability. The sides have {counts} unstable roots, and those listed are of a side "
            f"with the most. {note}"
        ).rstrip()
    elif not note and not is_regular(model, point):
        note = "The Jacobian is singular to within rounding: this is a fold or a branch point."
    elif not note and spectrum.marginal:
        note = (
            "Marginal: some roots are neither stable nor unstable, as at a centre or exactly at a "
            "bifurcation, so the linearisation does not decide."
        )
    return Equilibrium(
        state=dict(zip(model.states, np.add(point, 0.0).tolist(), strict=False)),
        unstable=UNDECIDED if on_jump else spectrum.unstable,
        marginal=spectrum.marginal,
        roots=spectrum.leading_roots(),
        note=note,
    )
