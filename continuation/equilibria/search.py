"""Find the equilibrium nearest to the guess, or as many as a spread of starts will give."""

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.model import guessed_state, translation_of
from ..base.linearised import Linearised, base_point
from .degenerate import jacobian_change
from .newton import solve
from .settling import along_a_run

#: A search keeps this many equilibria. More usually means a periodic state with no domain.
MOST_EQUILIBRIA = 40
#: This many times beyond every number in the model, its terms are lost beside a difference of two
#: states. Along a singular direction, rounding can then pass for an equilibrium.
_REMOTE = 1e6
#: Starts beside the guess, and those that are added if none gives the expected signs.
_FEW_STARTS, _MANY_STARTS = 63, 1023
#: An equilibrium within this share of a full guess is the one that was meant.
_AS_GUESSED = 0.2
#: Nearness is logarithmic down to the guess over this, and two distances tie to so many
#: digits.
_LOGARITHMIC_FROM, _TIE_DIGITS = 10, 6
#: A state that ends below this share of the starts may be running into a point like 0/0.
_VANISHED = 1e-15
#: Two equilibria are one to within the first share of a state, or the second of its terms' size.
_SAME, _SAME_BY_SIZE = 1e-6, 1e-10
#: A state below the first figure is zero if the Jacobian there differs by less than the second.
_PERHAPS_ZERO, _SAME_JACOBIAN = 1e-9, 1e-3
#: An equation whose value and derivatives are all below this has underflowed.
_UNDERFLOW = 1e-250


def guessed(model: Model, guess: Floats | None = None, tries: int = _MANY_STARTS) -> Floats:
    """The equilibrium in the domain that the guess points to: one row, or none.

    Unless `tries` is zero, so many more starts are made if need be, and then a simulation.
    """
    guess = guessed_state(model) if guess is None else guess
    n, known = len(guess), ~np.isnan(guess)
    direct = _distinct(model, _starts(model, guess, 0))
    if (
        len(direct)
        and known.all()
        and np.all(abs(direct[0, :n] - guess) <= _AS_GUESSED * abs(guess))
    ):
        return direct
    found = np.concatenate([direct, _distinct(model, _starts(model, guess, _FEW_STARTS))])
    if not np.all(found[:, :n][:, ~known] > 0, axis=1).any():
        found = np.concatenate([found, _distinct(model, _starts(model, guess, tries))])
    if not len(found) and tries and len(starts := along_a_run(model, guess)):
        found = _distinct(model, starts)
    if not len(found):
        return found

    # States with no guess are expected to be present and positive.
    x = found[:, :n]
    surprises = np.sum(x[:, ~known] <= 0, axis=1)
    unit = np.where(known & (guess != 0), abs(guess), abs(x).max(axis=0) + 1e-300)[known]
    x, target = x[:, known] / unit, guess[known] / unit
    linear = np.linalg.norm(x - target, axis=1)
    logarithmic = np.linalg.norm(
        np.arcsinh(_LOGARITHMIC_FROM * x) - np.arcsinh(_LOGARITHMIC_FROM * target), axis=1
    )
    best = np.lexsort((surprises, logarithmic.round(_TIE_DIGITS)))[0]
    clearly_nearer = linear[best] <= linear[0] + 10.0**-_TIE_DIGITS
    return found[[best if clearly_nearer or not len(direct) else 0]]


def everywhere(model: Model, count: int) -> Floats:
    """The distinct equilibria in the domain that `count` starts lead to."""
    return _distinct(model, _starts(model, guessed_state(model), count))


def outside_domain(model: Model) -> Floats:
    """Where the guess leads if the domain is ignored: one row, or none."""
    points, _, converged = solve(model, _starts(model, guessed_state(model), 0))
    return points[converged]


def _starts(model: Model, guess: Floats, count: int) -> Floats:
    """The guess, and `count` starts of all sizes and signs, mostly in the domain."""
    n, trials = len(guess), 8 * count
    centre = np.where(np.isnan(guess), 1.0, guess)
    if count == 0:
        return np.r_[centre, base_point(model)[n:]][None]
    random = np.random.default_rng(0)

    def some(shares: list[float]) -> Bools:
        """For each start, a random set of states whose share is one of these."""
        return random.random((trials, n)) < random.choice(shares, (trials, 1))

    # A state is often of the size of a number in the model: a capacity, a threshold, a total.
    numbers = _numbers(model)
    borrowed = random.choice(np.r_[numbers, numbers, 1 / numbers], (trials, n))
    sizes = np.where(some([0, 0, 0.5, 1]), borrowed, np.where(centre == 0, 1.0, centre))
    together = random.choice([0, 0, 1, 4, 12], (trials, 1)) * random.uniform(-1, 1, (trials, 1))
    apart = random.choice([0.3, 1, 1, 2, 5], (trials, 1)) * random.uniform(-1, 1, (trials, n))

    starts = np.tile(base_point(model), (1 + trials, 1))
    starts[0, :n] = centre
    starts[1:, :n] = sizes * 10 ** (together + apart)
    starts[1:, :n] *= np.where(some([0, 0, 0.5, 1]), -1, 1) * ~some([0, 0, 0.4])
    inside = np.concatenate([Linearised(model, part).inside for part in np.array_split(starts, 8)])
    inside[0] = True
    return starts[np.argsort(~inside, kind="stable")[: 1 + count]]


def _numbers(model: Model) -> Floats:
    """The sizes of the parameters, and of the numbers in the equations."""
    literals = [
        node.label
        for node in translation_of(model).program.graph.nodes
        if node.operation == "number"
    ]
    numbers = np.abs([*model.parameters.values(), *literals])
    return numbers[(numbers > 0) & np.isfinite(numbers)]


def _distinct(model: Model, starts: Floats) -> Floats:
    points, sizes, converged = solve(model, starts)
    n = len(model.states)
    points[converged] = _with_exact_zeros(model, points[converged])
    # Newton's method also runs into points like 0/0, where the equations have no value.
    limits = points.copy()
    limits[:, :n] *= abs(points[:, :n]) > _VANISHED * np.median(abs(starts[:, :n]), axis=0)
    defined = np.isfinite(Linearised(model, limits).residual).all(axis=1)
    keep = converged & defined & Linearised(model, points).inside
    remote = _REMOTE * np.nanmax(np.r_[_numbers(model), abs(guessed_state(model))])
    kept: list[int] = []
    for k in np.flatnonzero(keep):
        tolerance = _SAME * abs(points[k, :n]) + _SAME_BY_SIZE * (sizes[k] + sizes[kept])
        same = np.all(abs(points[kept, :n] - points[k, :n]) <= tolerance, axis=1)
        if same.any() or _has_underflowed(model, points[k]):
            continue
        if abs(points[k, :n]).max() < remote or not _slides(model, points[k]):
            kept.append(int(k))
    return points[kept]


def _slides(model: Model, point: Floats) -> bool:
    """Whether the Jacobian is singular, so that nothing holds the point where it is."""
    return jacobian_change(model, point, point) == np.inf


def _with_exact_zeros(model: Model, points: Floats) -> Floats:
    """Set tiny states to zero where that leads to the same equilibrium, as its Jacobian shows.

    A term like 1 - exp(-y) leaves an absent species at 1e-17, which a domain y > 0 would admit.
    """
    negligible = (
        (points != 0)
        & (abs(points) < _PERHAPS_ZERO)
        & (np.arange(points.shape[1]) < len(model.states))
    )
    rows = np.flatnonzero(negligible.any(axis=1))
    if len(rows):
        cleared, _, converged = solve(model, np.where(negligible, 0.0, points)[rows])
        for k, other in zip(rows[converged], cleared[converged], strict=True):
            if jacobian_change(model, other, points[k]) < _SAME_JACOBIAN:
                points[k] = other
    return points


def _has_underflowed(model: Model, point: Floats) -> bool:
    """Whether an equation holds only because all of it, like exp(-x) far out, has become zero."""
    n = len(model.states)
    probes = np.tile(point, (4, 1))
    probes[1, :n] *= 1.01
    probes[2, :n] *= 1e-12
    probes[3, :n] = 0.7
    dead = np.all(abs(Linearised(model, probes).tables[:, :n]) < _UNDERFLOW, axis=2)
    return bool(np.any(dead[0] & dead[1] & ~dead[2] & ~dead[3]))
