"""A survey of orbits as the record of cycles, with all that the user must be told of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ...kernels.arrays import Floats
from ..axis import scale_of
from ..base.ends import End
from ..curves.corrector import SAME_POINT
from ..cycles.records import Cycle, CycleBifurcation, CycleEvent, Cycles, Family, value_of
from ..equilibria.branch import union_of
from ..equilibria.findings import Located, Stretch
from ..equilibria.remarks import has_jump
from ..records import UNDECIDED, Bifurcation, Sampled
from ..spectrum.counting import MARGINAL, OUTSIDE
from .describing import describe
from .sheets import WILD
from .survey import LONGEST_CHASED, Survey, Walk
from .wording import LINEAR_NOTE, TYPES, noun_for

#: The cycles of a family's record lie about this far apart in the engine's coordinates, with at
#: most so many between two events.
_SPACING, _MOST_CYCLES = 0.012, 60
#: A family ends on a known doubling if it stops within this share of the axis from it.
_AT_DOUBLING = 1e-4
#: So many values are named in a remark.
_NAMED = 6
_EVENTS = {kind.value for kind in CycleBifurcation}
_ENDS = {End.UNDEFINED: End.UNRESOLVED, End.ROUNDING: End.UNRESOLVED, End.VANISHING: End.DOMAIN}
_DOUBLINGS = (Bifurcation.FLIP, Bifurcation.CORNER)
_GIVEN_UP = (Bifurcation.UNDEFINED, Bifurcation.UNEXPLAINED, Bifurcation.PRECISION_LIMIT)
_UNFOLLOWED = (
    "At {}, simulation settles on a solution of period 1 that is not followed. "
    'Set equilibria = "all".'
)
_OUTCOMES = {
    Sampled.IRREGULAR: "Simulation finds irregular motion at {}.",
    Sampled.ESCAPE: "Some simulations grow without bound or leave the domain at {}.",
}


class Record:
    def __init__(self, survey: Survey, at: Sequence[float]) -> None:
        self.survey, self.axis, self._at = survey, survey.axis, at
        self.walks = [walk for walk in survey.walks if walk.periods > 1]
        self.noun = noun_for(survey.sheets.system.model)

    def cycles(self) -> Cycles:
        events = self.events()
        at = [
            each for value in self._at for walk in self.walks for each in self._landed(walk, value)
        ]
        families = tuple(each for walk in self.walks for each in self._families(walk))
        unsure = [value_of(each) for each in (*at, *(e.cycle for e in events)) if each.doubtful]
        return Cycles(
            axis=self.axis,
            families=families,
            events=tuple(events),
            at=tuple(at),
            stable=union_of(self.stable_stretches()),
            notes=tuple(dict.fromkeys(self._notes(families, at))),
            doubts=tuple(dict.fromkeys(self.doubts(unsure))),
            probes=sum(map(len, self.survey.outcomes.values())),
        )

    def stable_stretches(self) -> list[tuple[float, float]]:
        return [
            (min(ends := self.limits(walk, start, stop)), max(ends))
            for walk in self.walks
            for start, stop, label in walk.findings.stretches
            if label == 0
        ]

    def limits(self, walk: Walk, *positions: float) -> list[float]:
        """The parameter at some positions. A family is taken on to the doubling at its end."""
        places, track = walk.fractions(*positions), walk.track
        flips = [
            event.point[other.track.chart.n]
            for other in self.survey.walks
            for event in other.findings.events
            if event.type in _DOUBLINGS and 2 * other.periods == walk.periods
        ]
        exact = {event.position: event.point[track.chart.n] for event in walk.findings.events}
        exact |= {track.length: walk.fractions(0.0)[0]} if track.closed else {}
        for position, stop in zip((0.0, track.length), track.stops, strict=True):
            if stop is End.PERIOD_DOUBLING and flips:
                gaps = abs(np.array(flips) - walk.fractions(position))
                exact |= {position: flips[gaps.argmin()]} if gaps.min() < _AT_DOUBLING else {}
        places = np.array([exact.get(k, place) for k, place in zip(positions, places, strict=True)])
        return scale_of(self.axis).value(places).tolist()

    def _cycle(self, walk: Walk, u: Floats, measured: bool = True) -> Cycle | None:
        point = walk.track.chart.points(u[None])[0]
        return describe(walk.line.sheet.whole_map, point, [self.axis.parameter], measured)

    def event_cycle(self, walk: Walk, event: Located, measured: bool = True) -> CycleEvent | None:
        kind = TYPES.get(event.type, event.type).value
        if kind not in _EVENTS or (cycle := self._cycle(walk, event.point, measured)) is None:
            return None
        crossing = abs(event.jump)
        if event.type is not Bifurcation.CORNER and cycle.marginal < max(crossing, 1):
            sides = [
                k for a, b, k in walk.findings.stretches if event.position in (a, b) and k >= 0
            ]
            cycle = replace(cycle, marginal=max(crossing, 1), unstable=min(sides, default=0))
        return CycleEvent(
            type=CycleBifurcation(kind), cycle=cycle, exact=bool(event.system), crossing=crossing
        )

    def events(self) -> list[CycleEvent]:
        found = (self.event_cycle(w, each) for w in self.walks for each in w.findings.events)
        return sorted(filter(None, found), key=lambda each: value_of(each.cycle))

    def _landed(self, walk: Walk, value: float) -> Iterator[Cycle]:
        place = np.array([scale_of(self.axis).fraction(value)], float)
        points = walk.track.crossings(0, place)[1]
        if walk.track.closed:  # its two ends are one orbit
            at_ends = [
                np.linalg.norm(points - end, axis=1) < SAME_POINT
                for end in walk.track.path.points[[0, -1]]
            ]
            twice = np.flatnonzero(at_ends[0] | at_ends[1])[1:]
            points = np.delete(points, twice, axis=0)
        for u in points:
            if (cycle := self._cycle(walk, u)) and self._is_inside(walk, u):
                yield replace(cycle, parameters={self.axis.parameter: value})

    @staticmethod
    def _is_inside(walk: Walk, u: Floats) -> bool:
        position = walk.track.position_of(u)
        return any(a <= position <= b and k != OUTSIDE for a, b, k in walk.findings.stretches)

    def _families(self, walk: Walk) -> Iterator[Family]:
        """One for each part of a walk that lies in the domain."""
        track = walk.track
        for outside, group in groupby(walk.findings.stretches, lambda each: each.label == OUTSIDE):
            stretches = list(group)
            if outside or not (cycles := self._along(walk, stretches)):
                continue
            start, stop = stretches[0].start, stretches[-1].stop
            ends = (
                track.stops[0] if start == 0 else End.DOMAIN,
                track.stops[1] if stop == track.length else End.DOMAIN,
            )
            ends = _ENDS.get(ends[0], ends[0]), _ENDS.get(ends[1], ends[1])
            low, high = self.limits(walk, start, stop)
            if ends[1] is End.PERIOD_DOUBLING and ends[0] is not End.PERIOD_DOUBLING:
                cycles, ends, (low, high) = cycles[::-1], ends[::-1], (high, low)
            yield Family(
                cycles=tuple(cycles), ends=ends, limits=(low, high), doublings=walk.doublings
            )

    def _along(self, walk: Walk, stretches: list[Stretch]) -> list[Cycle]:
        events = {event.position: event for event in walk.findings.events}
        cycles: list[Cycle | None] = []
        for k, (start, stop, _) in enumerate(stretches):
            count = min(3 + int((stop - start) / _SPACING), _MOST_CYCLES)
            positions = np.linspace(start, stop, count)[bool(k) :]
            for position, u in zip(positions, walk.track.at(positions)[0], strict=True):
                event = (
                    self.event_cycle(walk, events[position], False) if position in events else None
                )
                cycles.append(event.cycle if event else self._cycle(walk, u, False))
        return [each for each in cycles if each]

    def _name(self, places: Iterable[float], digits: int = 6) -> str:
        values = sorted(set(scale_of(self.axis).value(np.array(list(places))).tolist()))
        texts = [f"{x:.{digits}g}" for x in values]
        if len(texts) > _NAMED:
            return f"{len(texts)} values of {self.axis.parameter} from {texts[0]} to {texts[-1]}"
        return f"{self.axis.parameter} = {', '.join(texts)}"

    def _places(self, found: Iterable[tuple[Walk, Located]]) -> list[float]:
        return [event.point[walk.track.chart.n] for walk, event in found]

    def _given_up(self) -> list[float]:
        found = ((walk, event) for walk in self.walks for event in walk.findings.events)
        return self._places(each for each in found if each[1].type in _GIVEN_UP)

    def _too_unstable(self) -> list[float]:
        return [
            walk.fractions(position)[0]
            for walk in self.walks
            for position, stop in zip((0.0, walk.track.length), walk.track.stops, strict=True)
            if stop is End.UNRESOLVED
        ]

    def _notes(self, families: Sequence[Family], at: Sequence[Cycle]) -> Iterator[str]:
        survey, noun = self.survey, self.noun
        if survey.sheets.is_linear:
            yield LINEAR_NOTE
            return
        if not families:
            yield f"No family of {noun}s was found in this range."
        if not survey.outcomes:
            yield f"No simulation probed for other {noun}s. Some may start at no doubling."
        reached, fraction = {value_of(each) for each in at}, scale_of(self.axis).fraction
        if families and (empty := [fraction(x) for x in self._at if x not in reached]):
            yield f"No family that was followed is there at {self._name(empty, 10)}."
        if survey.last:
            yield (
                f"With doublings = {survey.doublings}, the {noun}s born at "
                f"{self._name(self._places(survey.last), 8)} are not followed. They may be stable."
            )
        if survey.cascade:
            yield (
                f"Beyond the last doubling that was followed, simulation finds stable {noun}s at "
                f"{self._name(survey.cascade)}. They were not followed: raise doublings."
            )
        if survey.windows:
            yield (
                f"Simulation finds stable {noun}s of more than {LONGEST_CHASED} periods at "
                f"{self._name(survey.windows)}. Put such a value in `at` to follow one."
            )
        if survey.others:
            yield _UNFOLLOWED.format(self._name(survey.others))
        if places := self._too_unstable():
            yield (
                f"Some {noun}s are too unstable to be followed beyond {self._name(places)}, with "
                f"multipliers above {WILD:g}."
            )
        found = {place: survey.found_at(place) for place in survey.outcomes}
        for kind, text in _OUTCOMES.items():
            raw = {k for k, each in survey.outcomes.items() if any(o.kind is kind for o in each)}
            if raw:
                yield text.format(self._name(raw))
        if unsettled := [place for place, kinds in found.items() if kinds is Sampled.UNSETTLED]:
            yield f"No simulation had settled at {self._name(unsettled)}."
        if any(k == MARGINAL for walk in self.walks for *_, k in walk.findings.stretches):
            yield f"Some {noun}s are marginal: their multipliers stay on the unit circle."

    def doubts(self, unsure: Sequence[float] = (), unfollowed: bool = False) -> Iterator[str]:
        """In a plane, a stable solution of period 1 that is `unfollowed` is a doubt too."""
        survey, noun = self.survey, self.noun
        troubles = {
            f"A family of {noun}s could not be followed beyond {{}}.": self._given_up(),
            f"The {noun}s that are born at {{}} could not be picked up. Only stable ones that a "
            "simulation finds are followed.": self._places(survey.failed),
            f"Simulation finds a stable {noun} at {{}} that could not be followed.": [*survey.lost],
            f"No work was left for the {noun}s at {{}}. Raise effort, or choose a smaller range.": (
                survey.abandoned
            ),
            f"The {noun}s at {{}} fall short of the accuracy that was aimed at.": [
                scale_of(self.axis).fraction(value) for value in unsure
            ],
            _UNFOLLOWED: [*survey.others] * unfollowed,
            "The multipliers could not be counted around {}.": [
                walk.fractions((start + stop) / 2)[0]
                for walk in self.walks
                for start, stop, label in walk.findings.stretches
                if label == UNDECIDED
            ],
        }
        yield from (text.format(self._name(at)) for text, at in troubles.items() if at)
        if any(has_jump(walk.findings.events) for walk in self.walks):
            yield f"Some {noun}s could not be taken across a kink or a jump. Others may follow."
