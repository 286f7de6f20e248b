"""Map a window: scan it, continue what the scan meets, cut regions, audit, and repair.

Where the audit fails, new lines are laid through the places that disagree, and the curves that
they meet are added. What still disagrees after that is reported.
"""

from collections.abc import Sequence
from typing import Generic

import numpy as np
import shapely

from ...kernels.arrays import Floats
from ..base.workers import Workers
from ..records import Audit, Region
from .audit import NodeCheck, check_jumps, check_nodes
from .grid import Grid
from .kind import B, Kind, L
from .regions import Face, cut
from .scan import Scan

#: A repair nearly always succeeds at once or never. Each lays lines through so many places.
_REPAIRS, _PLACES_PER_REPAIR = 5, 24
#: Those lines miss the nodes, which lie on round values, by these shares of the window.
_OFF_NODE = (2.3e-6, 1.9e-6)
#: They keep this far from the window's edges, where models are often degenerate.
_OFF_EDGE = 3e-6


class Map(Generic[L, B]):
    """A window that has been scanned. `complete`, or `audit_nodes`, gives it curves and faces."""

    def __init__(self, kind: Kind[L, B], workers: Workers) -> None:
        self.kind, self.announce = kind, workers.announce
        self.scan = Scan(kind, workers)
        self._events = self.scan.begin(kind.meshes)
        self.grid = Grid(kind, self.scan)
        self.curves: Sequence[B] = []
        self.faces: list[Face] = []
        self.nodes: NodeCheck
        self._jumps_checked, self._wrong_jumps = 0, np.empty((0, 2))
        #: Whether a repair was not made, because the lines so far are full of noise.
        self.given_up = False

    def complete(self) -> None:
        stale, verdict = np.arange(len(self.grid.y)), None
        for repair in range(_REPAIRS + 1):
            self.announce("Continuing the curves")
            self.curves = self.kind.curves(self._events, self.scan.extend)
            self.grid.count(stale)
            self.announce("Auditing the regions")
            self.faces = cut(self.curves, self.grid.counts_at)
            self.nodes = check_nodes(self.grid, self.faces, self.curves)
            before, verdict = verdict, self._verdict()
            if verdict == before:  # the same lines would be laid again
                break
            crossed = self.curves if self.kind.labels_all else ()
            self._jumps_checked, self._wrong_jumps = check_jumps(self.faces, crossed)
            places, stale = self._suspect_places(), np.flatnonzero(self.nodes.wrong.any(axis=1))
            if not len(places) or repair == _REPAIRS:
                break
            if self.kind.is_noisy():
                self.given_up = True
                break
            self._events = self.scan.extend([places[:, 1], places[:, 0]])

    def audit_nodes(self, curves: Sequence[B], faces: list[Face]) -> None:
        """For a window with a whole-number axis, whose lines give the faces directly."""
        self.grid.count(np.arange(len(self.grid.y)))
        self.curves, self.faces = curves, faces
        self.nodes = check_nodes(self.grid, faces, curves)

    @property
    def failures(self) -> Floats:
        """The places at which the audit failed."""
        rows, columns = np.nonzero(self.nodes.wrong)
        nodes = np.column_stack([self.grid.x[columns], self.grid.y[rows]])
        return np.concatenate([nodes, self._wrong_jumps])

    def audit(self) -> Audit:
        window = self.kind.window
        return Audit(
            # With two whole-number axes the faces are the grid's own cells: no second view.
            checked=0 if all(window.discrete) else self.grid.unstable.size,
            on_curves=int(self.nodes.excused.sum()),
            jumps_checked=self._jumps_checked,
            failures=window.values(self.failures),
        )

    def regions(self, relabelled: dict[int, Face]) -> tuple[Region, ...]:
        """The faces' records, the most stable first, with those `relabelled` by their number."""
        whole, window = sum(face.polygon.area for face in self.faces), self.kind.window
        found = [relabelled.get(k, face).record(window, whole) for k, face in enumerate(self.faces)]
        return tuple(sorted(found, key=lambda each: (each.unstable < 0, each.unstable, -each.area)))

    def _verdict(self) -> tuple[object, ...]:
        """What a repair could change: the curves, the faces' counts and the nodes that disagree."""
        sizes = [len(curve.places) for curve in self.curves]
        return sizes, [face.labels for face in self.faces], self.nodes.wrong.tobytes()

    def _suspect_places(self) -> Floats:
        """A node from each patch that disagrees, and the points that labelled those faces."""
        if not self.nodes.wrong.any():
            return self._wrong_jumps[:: 1 + len(self._wrong_jumps) // _PLACES_PER_REPAIR]
        from scipy.ndimage import find_objects, label

        patches, places = label(self.nodes.wrong, np.ones((3, 3)))[0], []
        for number, box in enumerate(find_objects(patches), 1):
            nodes = np.argwhere(patches[box] == number) + [part.start for part in box]
            row, column = nodes[len(nodes) // 2]
            places.append([self.grid.x[column], self.grid.y[row]])
        places = places[:: 1 + len(places) // _PLACES_PER_REPAIR]
        patchy = shapely.multipoints(places)
        places += [face.inside.tolist() for face in self.faces if face.polygon.intersects(patchy)]
        return np.clip(np.add(places, _OFF_NODE), _OFF_EDGE, 1 - _OFF_EDGE)
