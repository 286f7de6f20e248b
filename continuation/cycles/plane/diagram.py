"""Add the cycles to a map of equilibria: scan, continue, cut, label, simulate, and repair.

Lines are added beside the points at which curves of cycles are born, through faces that no line
crosses, and across a line that contradicts its face. A cycle that a simulation finds is followed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ....kernels.arrays import Floats
from ....kernels.model import moved_model
from ...axis import scale_of
from ...base.workers import Workers
from ...equilibria.plane.diagram import Diagram
from ...plane.scan import Scan
from ...records import CONNECTIONS, UNDECIDED, Bifurcation, CycleAudit, Plane
from ..equations.field import Field
from .audit import Sample, cycles_persist, sample_line
from .curves import Curves
from .faces import counts_on_grid, cycle_faces
from .labels import inradius
from .landmarks import ON_CURVE
from .lines import Batch, CycleLine, CycleLines
from .options import CycleOptions
from .origins import lines_beside, origins_of
from .polyline import point_record
from .remarks import Mismatch, doubts_on, notes_on
from .seeding import starts_from

#: The outermost rows and columns keep this share of the window from its edges, where models are
#: often degenerate. The two differ, so that no node lies on a diagonal.
INSETS = (0.0113, 0.0171)
#: There is a column for so many rows. Columns only look for curves that run along the rows.
_ROWS_PER_COLUMN = 2
#: Lines are added in so many rounds, and so many in each.
_ROUNDS, _LINES_PER_ROUND = 4, 12
#: None are added once the lines have taken this much work: about a minute for a small ODE.
_MOST_WORK = 4e6
#: So many faces with no node get a sample of their own, if they hold a disc of the second radius.
_MOST_ADDED, _SAMPLED = 24, 3e-4


def with_cycles(equilibria: Diagram, options: CycleOptions, workers: Workers) -> Plane:
    with np.errstate(all="ignore"):
        return _Whole(equilibria, options, workers).record()


class _Whole:
    def __init__(self, equilibria: Diagram, options: CycleOptions, workers: Workers) -> None:
        self.equilibria, self.plane, self.workers = equilibria, equilibria.record(), workers
        self.window, self.options = equilibria.window, options
        names, centre = (axis.parameter for axis in self.window.axes), np.full(2, 0.5)
        model = moved_model(
            equilibria.chart.model,
            dict(zip(names, self.window.values(centre).tolist(), strict=True)),
        )
        self.states, fields = model.states, [Field(model, axis) for axis in self.window.axes]
        self.scan = Scan(CycleLines(equilibria, fields, options), workers)
        self._fields = fields
        self._seen: dict[CycleLine, int] = {}  # how many curves have been offered to each line
        self.origins = origins_of(self.plane)
        folds = [each.line for each in equilibria.map.curves if each.type is Bifurcation.FOLD]
        self.curves = Curves(
            fields, self.origins, shapely.MultiLineString(folds), options.effort, workers
        )
        self.x, self.y = (np.linspace(inset, 1 - inset, options.points) for inset in INSETS)

        columns = np.linspace(INSETS[1], 1 - INSETS[1], options.points // _ROWS_PER_COLUMN)
        self._extend([self.y, columns])
        rows = list(self.scan.lines[0])
        self._extend(lines_beside(self.origins, equilibria.map.curves, self.curves.curves))
        sampled = workers.map("Simulating the regions", lambda row: sample_line(row, self.x), rows)
        self.nodes = [sample for row in sampled for sample in row]
        #: The samples of faces that have no node of the grid.
        self.added: list[Sample] = []
        self._repair()
        self.mismatches = list(self._mismatches())

    @property
    def lines(self) -> list[CycleLine]:
        return [*self.scan.lines[0], *self.scan.lines[1]]

    def _extend(self, positions: Sequence[Sequence[float] | Floats]) -> None:
        """Lay lines, and follow all that they and their curves lead to."""
        self.curves.explain(self.scan.extend(positions))
        while self._seed_lines():
            self.curves.explain(self.scan.extend([(), ()]))

    def _seed_lines(self) -> bool:
        """Give each line the starts from the curves that are new to it. Says if there were any."""
        seeded, curves, connections = False, self.curves.found, self.curves.lines(CONNECTIONS)
        for line in self.lines if self._has_work_left() else ():
            new, self._seen[line] = curves[self._seen.get(line, 0) :], len(curves)
            if starts := [
                start
                for curve in new
                for start in starts_from(curve, line, self._fields, connections)
            ]:
                line.branches.append(Batch(line, starts))
                seeded = True
        return seeded

    def _has_work_left(self) -> bool:
        return (
            sum(line.survey.budget.spent for line in self.lines) < _MOST_WORK * self.options.effort
        )

    def _repair(self) -> None:
        tried: set[Sample] = set()
        for attempt in range(_ROUNDS + 1):
            self._cut()
            if self._sample_small_faces():
                self._cut()
            if attempt == _ROUNDS:
                break
            strays = [each for each in self._strays_to_follow() if each not in tried]
            tried.update(strays)
            for sample in strays:
                starts = [sample.line.start_at(cycle) for cycle in sample.strays]
                sample.line.branches.append(Batch(sample.line, starts))
            positions = ([], []) if strays else self._lines_wanted()
            if not (strays or any(positions)) or not self._has_work_left():
                break
            self._extend(positions)

    def _cut(self) -> None:
        """The largest faces come first."""
        self.workers.announce("Labelling the regions")
        faces = cycle_faces(self.equilibria, self.curves.curves, self.lines, self.nodes, self.added)
        self.faces = sorted(faces, key=lambda each: -each.face.polygon.area)

    def _sample_small_faces(self) -> bool:
        """Simulate in the largest faces that have no sample yet. Says whether there were any."""
        sites = [
            label.site
            for face, label, samples in self.faces
            if label.site and not samples and inradius(face) > _SAMPLED
        ][: _MOST_ADDED - len(self.added)]
        for line, place in sites:
            self.added += sample_line(line, place[[line.free]])
        return bool(sites)

    def _strays_to_follow(self) -> Iterator[Sample]:
        """In each face whose cycles are meant to be known, the sample with the shortest stray."""
        for _, label, samples in self.faces:
            strays = [(each.period, sample) for sample in samples for each in sample.strays]
            if strays and label.cycles != UNDECIDED:
                yield min(strays, key=lambda each: each[0])[1]

    def _lines_wanted(self) -> tuple[list[float], list[float]]:
        wanted, has_work = list[tuple[int, Floats]](), not self.curves.abandoned
        for face, label, _ in self.faces:
            if label.cycles is None:
                wanted.append((0, face.inside))
            if has_work:  # or no work is left for what they would meet
                wanted += [(free, place) for place in label.contradictions[:1] for free in (0, 1)]
        positions: tuple[list[float], list[float]] = ([], [])
        for free, place in wanted:
            taken = [line.position for line in self.scan.lines[free]] + positions[free]
            if (
                min(abs(place[1 - free] - at) for at in taken) > ON_CURVE
                and sum(map(len, positions)) < _LINES_PER_ROUND
            ):
                positions[free].append(place[1 - free])
        return positions

    def _mismatches(self) -> Iterator[tuple[Mismatch, Floats]]:
        counted = [s for each in self.faces if each.label.cycles != UNDECIDED for s in each.samples]
        rows = [[each for each in counted if each.line is line] for line in self.lines]
        persist = self.workers.map(
            "Auditing the cycles", lambda row: [*map(cycles_persist, row)], rows
        )
        for row, results in zip(rows, persist, strict=True):
            for sample, persists in zip(row, results, strict=True):
                if sample.strays or sample.unconfirmed:
                    yield Mismatch.CYCLE, sample.place
                elif not persists:
                    yield Mismatch.NOT_STABLE, sample.place
        for _, label, samples in self.faces:
            yield from ((Mismatch.LINES, place) for place in label.contradictions)
            for sample in samples:
                if sample.equilibrium is not None:
                    yield Mismatch.EQUILIBRIUM, sample.place

    def record(self) -> Plane:
        plane, window, curves = self.plane, self.window, self.curves.curves
        whole = sum(each.face.polygon.area for each in self.faces)
        regions = [each.record(window, whole) for each in self.faces]
        regions.sort(key=lambda each: (each.unstable < 0, each.unstable))
        points = [point_record(*p, window, self.states) for curve in curves for p in curve.points]
        points = sorted([*plane.points, *points], key=lambda p: p.parameters[plane.x.parameter])
        unread = [face for face, label, _ in self.faces if label.cycles is None]
        doubts = doubts_on(window, self.lines, self.curves, self.origins, self.mismatches, unread)
        return replace(
            plane,
            regions=tuple(regions),
            curves=(*plane.curves, *(curve.record(window, self.states) for curve in curves)),
            points=tuple(points),
            stable_cycles=counts_on_grid(self.equilibria, self.faces),
            cycle_audit=self._audit(),
            notes=(*plane.notes, *notes_on(self.faces, self.lines, self.options)),
            doubts=(*plane.doubts, *doubts),
        )

    def _audit(self) -> CycleAudit:
        x, y = (scale_of(axis) for axis in self.window.axes)
        failures = np.reshape([place for _, place in self.mismatches], (-1, 2))
        return CycleAudit(
            x=x.value(self.x),
            y=y.value(self.y),
            sampled=np.reshape([int(each.found) for each in self.nodes], (len(self.y), -1)),
            simulations=sum(each.runs for each in (*self.nodes, *self.added)),
            failures=self.window.values(failures),
        )
