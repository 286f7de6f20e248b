"""Where a family of cycles begins: at a Hopf point, at a period doubling, or in a simulation."""

import math
from collections.abc import Iterator

import numpy as np

from ...kernels import Trajectory
from ...kernels.arrays import Bools, Complexes, Floats
from ..records import Event
from .compiled.lanes import LANES
from .controls import Controls
from .equations.field import Field, Row
from .equations.system import Coordinates
from .orbit import Orbit, Problem, correct
from .profiles.mesh import Mesh
from .stepping import sharpen

#: A Hopf mode's natural amplitude is that at which the Jacobian has changed by this share.
_NONLINEAR, _AMPLITUDES = 0.3, np.logspace(-40, 40, 81)
#: No state's size is less than this share of its level, or of how far it could be driven.
_SMALL = 0.01
#: A simulation repeats if a lap differs from the one before by this share of each state's range.
_REPEATS = 0.05
_MOST_LOOPS, _SAMPLES_PER_LOOP = 32, 512


def at_hopf(field: Field, event: Event, controls: Controls) -> Orbit:
    """The equilibrium as an orbit of no amplitude, with the critical mode for its tangent."""
    assert event.omega is not None
    parameter, period = event.parameters[field.axis.parameter], 2 * math.pi / event.omega
    centre = field.with_stages(np.array([list(event.state.values())]), period, parameter)[0]
    mode = _HopfMode(field, centre, parameter, event.omega)
    sizes = mode.sizes()
    logarithmic = _keeps_sign(field, centre, sizes, parameter) & (abs(centre) > 1e-6 * sizes)
    scale = np.where(logarithmic, centre, 1.0)
    unit = np.where(logarithmic, np.minimum(abs(sizes / scale), 1.0), sizes)
    mesh = Mesh.of(np.linspace(0.0, 1.0, controls.fewest_intervals + 1), controls.degree)
    wave = np.outer(np.exp(2j * np.pi * mesh.times), mode.right / (scale * unit)).real.ravel()
    vector = np.r_[0 * wave, math.log(period), np.clip(field.axis._fraction(parameter), 0, 1)]
    problem = Problem(field, Coordinates(centre, unit, logarithmic), controls)
    return _heading(Orbit(problem, mesh, vector, vector), wave)


def at_doubling(orbit: Orbit) -> Orbit:
    """The orbit run through twice, with the mode of the multiplier -1 for its tangent.

    That mode is the null vector of the doubled equations, and is found by inverse iteration.
    """
    twice = orbit.on(orbit.mesh.twice(), 2.0)
    mesh, corrector = twice.mesh, twice.problem.corrector(twice.mesh.intervals)
    shape = mesh.intervals, twice.problem.field.size, LANES
    forcing = mesh.widths[:, None, None] * np.random.default_rng(0).standard_normal(shape)
    for detuning in (0.0, 1e-10):  # the second, should the matrix be singular to the last digit
        response = corrector.respond(mesh, twice.vector, twice.tangent, forcing, detuning)
        if np.isfinite(response).all():
            break
    return _heading(twice, (response - mesh.resampled(response, mesh, shift=0.5))[:-2])


def in_simulation(field: Field, run: Trajectory, controls: Controls) -> Orbit | None:
    """The cycle that a simulation has settled on, heading up the axis; None if there is none."""
    parameter = field.model.parameters[field.axis.parameter]
    for period, lap in _laps(run):
        guess = _fitted(field, field.with_stages(lap, period, parameter), period, controls)
        orbit = correct(guess, held=True, patient=True)
        if orbit is None:
            continue
        swing = orbit.measures.swing.amplitude
        repeated = orbit.measures.alternation.amplitude < 1e-4 * swing
        if swing > 0.3 * guess.measures.swing.amplitude and not repeated:
            orbit, _ = sharpen(orbit, controls.tolerance, held=True)
            if orbit.spectrum.unstable == 0:
                return orbit
    return None


def _heading(orbit: Orbit, wave: Floats) -> Orbit:
    return orbit.heading(np.r_[wave / abs(wave).max(), 0.0, 0.0])


class _HopfMode:
    """The null vectors of Delta(i omega), with ``left @ Delta' @ right`` equal to 1."""

    def __init__(self, field: Field, centre: Floats, parameter: float, omega: float) -> None:
        self.field, self.centre, self.parameter, self.omega = field, centre, parameter, omega
        (table,) = field.tables(np.tile(centre, (1, field.channels, 1)), parameter)
        self._entries = table[Row.JACOBIAN]
        self.blocks = field.matrices(table[None, Row.JACOBIAN])[0]
        self._rate = _perron(abs(self.blocks).sum(axis=0))
        delays = table[Row.DELAY, : field.channels]
        self.gains = np.exp(-1j * omega * delays)
        identity = np.eye(field.size)
        delta = omega * (1j + 1e-10) * identity - np.tensordot(self.gains, self.blocks, 1)
        self.right, self.left = _null_vector(delta), _null_vector(delta.T)
        slope = identity + np.tensordot(delays * self.gains, self.blocks, 1)
        self.left /= self.left @ slope @ self.right

    def sizes(self) -> Floats:
        """A natural amplitude for each state."""
        amplitude = self._natural_amplitude()
        couplings = abs(self.blocks).sum(axis=0) + self._changes(np.array([amplitude]))[0]
        sizes = _driven((amplitude * abs(self.right)).astype(float), couplings, self.omega)
        # Inverse iteration leaves rounding in a state that nothing drives.
        return np.where(sizes > 1e-9 * abs(self.centre), sizes, abs(self.centre) + (sizes == 0))

    def _natural_amplitude(self) -> float:
        """Searched from below, for the Jacobian may well return to its value further out."""
        linear = self._count_linear(_AMPLITUDES)
        if linear in (0, len(_AMPLITUDES)):
            return 1.0  # the model has a kink at the equilibrium, or is linear
        finer = _AMPLITUDES[linear - 1] * 10.0 ** (np.arange(8) / 8)
        return float(finer[max(self._count_linear(finer) - 1, 0)])

    def _count_linear(self, amplitudes: Floats) -> int:
        """How many of the first are so, by two measures of the Jacobian's change that no units
        alter: the shift of the critical root, and the growth of the fastest rate."""
        changes = self._changes(amplitudes)
        shifts = changes @ abs(self.right) @ abs(self.left) / self.omega
        count = np.logical_and.accumulate(shifts <= _NONLINEAR).sum()
        rates = _perron(abs(self.blocks).sum(axis=0) + changes[:count])
        return int(np.logical_and.accumulate(rates <= (1 + _NONLINEAR) * self._rate).sum())

    def _changes(self, amplitudes: Floats) -> Floats:
        """The most that each entry of the Jacobian changes along the mode, at each amplitude."""
        field = self.field
        phases = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None] * self.gains[:, None]
        states = self.centre + np.multiply.outer(amplitudes, (phases * self.right).real)
        tables = field.tables(states.reshape(-1, field.channels, field.size), self.parameter)
        moves = abs(tables[:, Row.JACOBIAN] - self._entries).reshape(len(amplitudes), 8, -1)
        most = np.zeros((len(amplitudes), field.size, field.size))
        for phase in range(8):
            np.maximum(most, field.matrices(moves[:, phase]).sum(axis=1), out=most)
        return most


def _driven(sizes: Floats, couplings: Floats, omega: float) -> Floats:
    """Give a state that hardly moves a share of the size to which the others could drive it."""
    couplings = np.nan_to_num(couplings, posinf=0.0)
    for _ in sizes:
        sizes = np.maximum(sizes, _SMALL * (couplings @ sizes) / (omega + couplings.diagonal()))
    return sizes


def _null_vector(matrix: Complexes) -> Complexes:
    vector = np.random.default_rng(0).standard_normal(len(matrix)) + 0j
    for _ in range(5):
        vector = np.linalg.solve(matrix, vector)
        vector /= abs(vector).max()
    return np.where(abs(vector) > 1e-40, vector, 0)


def _perron(matrices: Floats) -> Floats:
    return abs(np.linalg.eigvals(matrices)).max(axis=-1)


def _keeps_sign(field: Field, centre: Floats, sizes: Floats, parameter: float) -> Bools:
    """Which states have a rate that vanishes with them, as in x' = x (...).

    These are followed by their logarithm, and so keep their digits however small they get.
    """
    n, random = field.size, np.random.default_rng(0)
    kept = np.ones(n, bool)
    for value in (parameter, *field.axis._value(random.uniform(size=2))):
        states = centre + 0.1 * sizes * random.uniform(size=(n, field.channels, n))
        states[np.arange(n), 0, np.arange(n)] = 0.0
        kept &= field.tables(states, value)[:, Row.RATE].diagonal() == 0
    return kept


def _laps(run: Trajectory) -> Iterator[tuple[float, Floats]]:
    """Periods with which the run's end nearly repeats, shortest first, and even samples of each."""
    from scipy.interpolate import CubicSpline

    times, first = np.unique(run.times, return_index=True)
    states = run.states[first]
    if len(times) < 16 or not np.isfinite(states).all():
        return
    curve, late = CubicSpline(times, states), states[times >= 0.5 * times[-1]]
    ranges = np.ptp(late, axis=0)
    # A state that is dying away, or at rest, has a range but no part in the oscillation.
    levels = late.min(axis=0) + 0.6 * ranges
    rises = (late[:-1] < levels) & (late[1:] >= levels) & (ranges > 1e-7 * abs(levels))
    moving = np.flatnonzero(rises.sum(axis=0) >= 2)
    if not len(moving):
        return
    clock = moving[np.argmax((ranges / abs(states).max(axis=0))[moving])]
    crossings = CubicSpline(times, states[:, clock]).solve(levels[clock], extrapolate=False)
    crossings = crossings[curve(crossings, 1)[:, clock] > 0]
    for loops in range(1, min(_MOST_LOOPS, len(crossings) - 2) + 1):
        period = crossings[-1] - crossings[-1 - loops]
        grid = crossings[-1] + period * np.linspace(-1, 0, loops * _SAMPLES_PER_LOOP, False)
        lap, before = curve(grid), curve(np.maximum(grid - period, times[0]))
        if (abs(lap - before).mean(axis=0) <= _REPEATS * ranges)[moving].all():
            yield period, lap


def _fitted(field: Field, lap: Floats, period: float, controls: Controls) -> Orbit:
    """An orbit through even samples of one period, on a mesh that follows their arclength."""
    from scipy.interpolate import CubicSpline

    parameter = field.model.parameters[field.axis.parameter]
    centre, ranges = lap.mean(axis=0), np.ptp(lap, axis=0)
    tables = field.tables(np.repeat(lap[::32, None], field.channels, axis=1), parameter)
    couplings = abs(field.matrices(tables[:, Row.JACOBIAN])).sum(axis=1).mean(axis=0)
    sizes = _driven(np.maximum(ranges / 4, _SMALL * abs(centre)), couplings, 2 * np.pi / period)
    sizes += sizes == 0
    logarithmic = _keeps_sign(field, centre, sizes, parameter) & (lap * centre > 0).all(axis=0)
    # A state that is still dying away is zero on the cycle, where it has no logarithm.
    logarithmic &= abs(lap[-1] - lap[0]) < 0.5 * ranges + 1e-3 * abs(centre)
    unit = np.where(logarithmic, np.minimum(sizes / abs(centre), 1.0), sizes)
    coordinates = Coordinates(centre, unit, logarithmic)
    closed, grid = coordinates.of(np.vstack([lap, lap[0]])), np.linspace(0, 1, len(lap) + 1)
    moves = abs(np.diff(closed[:-1], axis=0) / (np.ptp(closed, axis=0) + 1)).max(axis=1)
    marks = np.r_[0, np.cumsum(np.append(moves, moves[-1]) + moves.mean())]
    breaks = np.interp(np.linspace(0, marks[-1], len(lap) // 12 + 1), marks, grid)
    mesh = Mesh.of(breaks, controls.degree)
    profile = CubicSpline(grid, closed, bc_type="periodic")(mesh.times)
    vector = np.r_[profile.ravel(), math.log(period), field.axis._fraction(parameter)]
    upward = np.eye(1, len(vector), len(vector) - 1)[0]
    return Orbit(Problem(field, coordinates, controls), mesh, vector, upward)
