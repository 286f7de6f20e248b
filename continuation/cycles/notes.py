"""What the user is told about a survey of cycles, though it puts no result in doubt."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from ...kernels.integrators.kinds import Attractor
from ...kernels.model import translation_of
from ..base.ends import End
from .comparison import ZERO_VALUE
from .equations.field import Row
from .findings import (
    LISTED,
    Findings,
    distinct,
    gaps_at_window,
    inaccurate_cycles,
    near_blow_up,
    span_of,
)
from .floats import TINY
from .records import CycleBifurcation, Cycles, Family, value_of
from .walk import Walk

#: The relative error of the parameter at a family's end, which is extrapolated.
_EXTRAPOLATED = 1e-5


def notes_on(findings: Findings) -> tuple[str, ...]:
    families = (note for each in findings.cycles.families for note in _family_notes(findings, each))
    return distinct(
        [*_reach_notes(findings), *_event_notes(findings), *families, *_probe_notes(findings)]
    )


def _reach_notes(findings: Findings) -> Iterator[str]:
    cycles, log = findings.cycles, findings.log
    if not cycles.families:
        yield "No family of cycles starts in this range."
    if not cycles.probes:
        yield "No simulation probed for other cycles. One that no start leads to may exist."
    reached = {value_of(cycle) for cycle in cycles.at}
    if cycles.families and (empty := [t for t in findings.request.at if t not in reached]):
        yield f"No family that was followed has a cycle at {findings.at(*empty, digits=10)}."
    for note in dict.fromkeys(_causal_note(walk) for walk in findings.walks):
        yield from [note] * bool(note)
    if log.simulation_known:
        yield "The simulation's cycle lies on a family that was followed already."
    followed = {limit for family in cycles.families for limit in family.limits}
    if values := [value for value in log.last_doublings if value not in followed]:
        yield (
            f"With doublings = {findings.request.doublings}, the cycles born at "
            f"{findings.at(*values)} are not followed, and may be stable too."
        )
    if log.cascade:
        yield (
            "Beyond the last doubling that was followed, simulation finds stable cycles at "
            f"{findings.at(*log.cascade, digits=6)}, the shortest of period "
            f"{min(log.cascade.values()):.5g}. They were not followed: raise doublings."
        )


def _causal_note(walk: Walk) -> str:
    """What it means if a family has ended at an edge of the domain that a delay implies."""
    orbit, field = walk.last, walk.last.problem.field
    conditions = translation_of(field.model).program.conditions
    if walk.end is not End.DOMAIN or not any(each.note for each in conditions):
        return ""
    tables = field.along(orbit.states_at, orbit.mesh.times, orbit.period, orbit.parameter)
    margins = tables[:, Row.MARGIN, : field.conditions]
    return conditions[(margins.min(axis=0) / (abs(margins).max(axis=0) + TINY)).argmin()].note


def _event_notes(findings: Findings) -> Iterator[str]:
    for event in findings.log.multiple:
        yield (
            f"At {findings.at(value_of(event.cycle))}, {event.crossing} multipliers cross "
            "together, as under a symmetry. Of the families that branch off there, only stable "
            "ones that a simulation finds are followed."
        )
    for value in findings.log.continua[:1]:
        yield (
            f"What crosses at {findings.at(value)} is a continuum of neutral cycles, as where two "
            "oscillators uncouple. It is not followed."
        )
    abrupt = [value_of(f.event.cycle) for walk in findings.walks for f in walk.events if f.abrupt]
    if abrupt:
        yield (
            f"At {findings.at(*abrupt)}, a multiplier sweeps across the unit circle within the "
            "rounding of the cycle. The events there are exact in the parameter but not in "
            "their multipliers, and any stable interval between them is too narrow to list."
        )
    if limits := [walk.limit for walk in findings.walks if walk.spirals_at(walk.limit)]:
        yield (
            f"Towards {findings.at(*limits, digits=6)}, families wind in on a homoclinic orbit "
            "through infinitely many folds and doublings, with ever narrower stable intervals. "
            "Only the first are listed, and what branches off there is not followed."
        )
    families = findings.cycles.families
    tails = ([c for c in each.cycles if c.doubtful and near_blow_up(c, each)] for each in families)
    if limits := [value_of(tail[-1]) for tail in tails if tail]:
        yield (
            f"Where the period blows up, at {findings.at(*limits, digits=6)}, the multipliers "
            "lose their accuracy. The cycles concerned are flagged as doubtful."
        )
    stills = [
        each
        for walk in findings.walks
        for each in walk.standstills
        if not walk.spirals_at(each.value)
    ]
    if stills:
        where, first = findings.at(*(each.value for each in stills)), stills[0]
        periods = f", its period going from {first.first_period:.5g} to {first.last_period:.5g}"
        yield (
            f"At {where} the parameter stands still to within its accuracy while the cycle "
            f"changes{periods if len(stills) == 1 else ''}: a canard explosion or a vertical "
            "family. Only the net change of stability along such a stretch is reported."
        )


def _family_notes(findings: Findings, family: Family) -> Iterator[str]:
    name = findings.cycles.axis.parameter
    if gaps_at_window(family, findings.cycles.axis):
        yield f"A family stops just short of the {name} at which a kernel's mean is zero."
    for end, limit in zip(family.ends, family.limits, strict=True):
        if end is End.HOPF and findings.cycles.probes and not _is_among(limit, findings.log.hopf):
            yield (
                f"At {findings.at(limit)} a family is born from an equilibrium that the branch "
                'does not hold. Look for it with equilibria = "all".'
            )
        if end is End.PERIOD_DOUBLING and not _has_doubling(findings.cycles, limit):
            yield (
                f"At {findings.at(limit)} a family meets one of half its period, which was not "
                "followed. To follow it, start from a simulation of one of its cycles."
            )
    if _is_neutral(family):
        yield (
            f"The cycles that start at {findings.at(family.limits[0])} have a multiplier that "
            "stays on the unit circle, as round a centre. It does not decide their stability."
        )
    if rough := [each for each in inaccurate_cycles(family) if each.unstable or not each.marginal]:
        yield (
            f"{span_of(rough)} are less accurate than was aimed at, and flagged as doubtful. "
            "Their stability is certain, but events that do not alter it may be missing."
        )


def _probe_notes(findings: Findings) -> Iterator[str]:
    probes, log = findings.log.probes, findings.log
    if probes and not (findings.cycles.stable or log.cascade or log.uncorrected or log.unexplored):
        yield (
            f"{len(probes)} simulations at {len({each.value for each in probes})} values "
            f"of {findings.cycles.axis.parameter} found no stable cycle."
        )
    outcomes = {
        Attractor.OTHER: "end in irregular motion (chaos, a torus or a long period) at {}. "
        "Stable cycles in narrow windows of it are listed only where a probe hit one.",
        Attractor.ESCAPE: "blow up, run on like a rotating angle, or leave the domain at {}.",
        Attractor.UNDECIDED: "had not settled when they were stopped, at {}.",
    }
    seen = {kind: Counter(p.value for p in probes if p.kind is kind) for kind in outcomes}
    # Chaos is slow to show, and a lone start from far out is slow to come back.
    unsettled = seen[Attractor.UNDECIDED].items()
    seen[Attractor.UNDECIDED] = Counter(
        value for value, runs in unsettled if runs > 1 and value not in seen[Attractor.OTHER]
    )
    for kind, words in outcomes.items():
        if seen[kind]:
            yield "Some simulations " + words.format(findings.at(*seen[kind], digits=6))
    for value, state in [(p.value, p.state) for p in probes if p.state is not None][:1]:
        pairs = list(zip(findings.model.states, state, strict=True))[:LISTED]
        yield (
            "Some simulations come to rest at an equilibrium that the branch does not hold, "
            f"such as {', '.join(f'{name} = {x:.5g}' for name, x in pairs)} at "
            f'{findings.at(value, digits=6)}. Look for it with equilibria = "all".'
        )


def _is_among(value: float, known: Iterable[float]) -> bool:
    """Whether the extrapolated end of a family is one of some values."""
    return any(
        math.isclose(each, value, rel_tol=_EXTRAPOLATED, abs_tol=ZERO_VALUE) for each in known
    )


def _has_doubling(cycles: Cycles, value: float) -> bool:
    doublings = (each for each in cycles.events if each.type is CycleBifurcation.PERIOD_DOUBLING)
    return _is_among(value, (value_of(each.cycle) for each in doublings))


def _is_neutral(family: Family) -> bool:
    sure = [cycle for cycle in family.cycles if not cycle.doubtful]
    return bool(sure) and all(cycle.marginal for cycle in sure)
