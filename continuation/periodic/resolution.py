"""Choose the mesh of a delayed system's history, and measure the error that it leaves.

The error is what a finer mesh changes in a response and in its leading multipliers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Complexes, Floats
from ...kernels.periodic.forced import ForcedSystem, PeriodMap
from ...kernels.periodic.returns import Orbit, ReturnMap
from ..base.linearised import Linearised
from ..spectrum.leading import Spectrum
from .newton import FLOOR, fixed_point

#: Each mesh has this many times the nodes of the last, and at least so many more to an element.
_FINER, _MORE_NODES = 1.25, 3
#: A mesh is good enough at the first error. With more states than the first figure of the second
#: pair, its second will do: kinks that move through the mesh are resolved only slowly.
_AIMED_AT, _LARGE = 2e-8, (48, 1e-6)
#: No mesh has more states than this, since the work grows with their cube.
_MOST_STATES = 160
#: An error above this is a doubt.
DOUBTFUL = 1e-5
#: A mode that shrinks below the first share in a period, or in a longer delay, decides nothing. A
#: multiplier above the second is sure to be unstable.
_LEADING, _FAR = 0.5, 10.0
#: A kink is at one phase in all samples to within this, and is minded after so many delays.
_SAME_PHASE, _ECHOES = 1e-7, 2


class Sample(NamedTuple):
    """A solution, apart from any mesh."""

    orbit: Orbit
    parameters: Floats


def samples_of(iterate: ReturnMap, points: Floats) -> list[Sample]:
    orbits = zip(map(iterate.orbit, points), points[:, len(iterate.owners) :], strict=True)
    return [Sample(orbit, parameters) for orbit, parameters in orbits if orbit]


def resolved(system: ForcedSystem, samples: Sequence[Sample]) -> ForcedSystem:
    """The system with edges at the kinks that stand still, and as few nodes as will do."""
    if not system.phased.copies or not system.reach:
        return system
    system = replace(system, breaks=_steady_kinks(system, samples))
    here = system.return_map(1)
    while len((there := _finer(here)).owners) <= _MOST_STATES:
        allowed = _AIMED_AT if len(here.owners) <= _LARGE[0] else _LARGE[1]
        # The sample that fails is tried first on the next mesh.
        failed = next((x for x in samples if not _difference(here, there, x) <= allowed), None)
        if failed is None:
            break
        here, samples = there, sorted(samples, key=lambda each: each is not failed)
    return here.system


def history_error(iterate: ReturnMap, point: Floats) -> float:
    if not isinstance(iterate.system, ForcedSystem) or not iterate.ages.any():
        return 0.0
    here = iterate.system.return_map(iterate.periods)
    errors = [_difference(here, _finer(here), each) for each in samples_of(here, point[None])]
    return max(errors, default=math.inf)


def _finer(iterate: PeriodMap) -> PeriodMap:
    system = iterate.system
    more = _MORE_NODES * (1 + len(system.breaks)) / min(system.reach, 1.0)
    density = max(_FINER * system.density, system.density + more)
    return replace(system, density=density).return_map(iterate.periods)


def _difference(here: ReturnMap, there: ReturnMap, sample: Sample) -> float:
    """Zero for a sample that the finer mesh cannot solve for either, such as one at a fold."""
    sizes = abs(sample.orbit.at(sample.orbit.mesh)).max(axis=0) + FLOOR * here.system.sizes
    coarse, fine = (_solved(each, sample, sizes) for each in (here, there))
    if coarse is None or fine is None:
        return 0.0 if fine is None else math.inf
    assert isinstance(here.system, ForcedSystem)
    least = _LEADING ** (here.periods / max(here.system.reach, here.periods))
    wanted = fine[1][(abs(fine[1]) > least) & (abs(fine[1]) < _FAR)]
    gaps = abs(wanted[:, None] - coarse[1]).min(axis=1, initial=math.inf)
    return float(max((abs(coarse[0] - fine[0]) / sizes).max(), gaps.max(initial=0.0)))


def _solved(iterate: ReturnMap, sample: Sample, sizes: Floats) -> tuple[Floats, Complexes] | None:
    start = iterate.point_on(sample.orbit, 0.0, sample.parameters)
    if (point := fixed_point(iterate, start, sizes)) is None:
        return None
    spectrum = Spectrum(iterate.code, Linearised(iterate.model, point[None]).tables[0])
    return point[: len(sizes)], spectrum.leading_roots()


def _steady_kinks(system: ForcedSystem, samples: Sequence[Sample]) -> list[float]:
    """The phases at which all samples that have any pass a switch, or feel its echo."""
    found = []
    for orbit, parameters in samples:
        delays = system.phased.delays(dict(zip(system.model.parameters, parameters, strict=True)))
        shifts = np.outer(delays, np.arange(1 + _ECHOES)).ravel()
        at_start = [0.0] * system.phased.program.may_jump  # which an integration does not pass
        found += [np.add.outer(np.r_[at_start, orbit.switches], shifts).ravel() % 1]
    found = [each for each in found if len(each)]
    common = found[0] if found else np.empty(0)
    for phases in found[1:]:
        common = common[abs((common[:, None] - phases + 0.5) % 1 - 0.5).min(axis=1) < _SAME_PHASE]
    distinct = np.unique(common.round(9) % 1, return_index=True)[1]
    return [phase for phase in common[distinct].tolist() if _SAME_PHASE < phase < 1 - _SAME_PHASE]
