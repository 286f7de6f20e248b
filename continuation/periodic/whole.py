"""Add the subharmonics to a map of responses, or the orbits to a map of fixed points.

Each period is a layer with a map and an audit of its own. The cascade from period 1 comes first.
Simulation on a coarse grid then finds orbits that no doubling leads to, and their layers follow.
What it finds that no layer holds in the end is a mismatch.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ...kernels import InputError
from ...kernels.arrays import Floats
from ...kernels.codegen import Code
from ...kernels.model import translation_of
from ..base.ends import End
from ..base.linearised import Linearised
from ..base.workers import Workers
from ..cycles.plane.diagram import INSETS
from ..cycles.plane.options import CycleOptions
from ..equilibria.line import Line
from ..equilibria.plane.curves import Polyline
from ..equilibria.plane.diagram import Diagram
from ..plane.regions import Face
from ..records import Bifurcation, Sampled
from ..spectrum.counting import OUTSIDE
from ..spectrum.leading import Spectrum
from .layers import Orbits
from .probes import Outcome, Prober
from .resolution import Sample
from .sheets import Sheets, sample_at
from .survey import is_deepest

#: Each node is simulated from so many starts.
_STARTS = 4
#: An orbit that simulation finds is followed up to this period. Longer ones have tongues and
#: windows too thin for a map.
LONGEST_MAPPED = 12
#: Layers are added for what simulation finds in so many rounds, and at the usual effort so many are
#: computed in all.
_ROUNDS, _MOST_LAYERS = 3, 16
#: Two solutions at one node are the same within this, in the engine's coordinates.
_SAME = 1e-4


@dataclass(eq=False)
class Layer:
    """The map of one period. Its `doublings` count from the nearest orbit that simulation found."""

    diagram: Diagram
    periods: int
    doublings: int
    is_deepest: bool
    _rows: dict[float, Line] = field(default_factory=dict)

    @property
    def curves(self) -> list[Polyline]:
        births = self.diagram.kind.births if isinstance(self.diagram.kind, Orbits) else []
        return [each for each in self.diagram.map.curves if each not in births]

    @property
    def flips(self) -> list[Polyline]:
        return [each for each in self.curves if each.type is Bifurcation.FLIP and each.track]

    @cached_property
    def _faces(self) -> tuple[list[Face], shapely.STRtree]:
        found, unknown = self.diagram.map.faces, self.diagram.unknown
        faces = [unknown.get(k, face) for k, face in enumerate(found)]
        return faces, shapely.STRtree([face.polygon for face in faces])

    def labels_at(self, place: Floats) -> tuple[int, ...]:
        faces, tree = self._faces
        return faces[tree.nearest(shapely.Point(place))].labels

    def solutions_at(self, place: Floats) -> Floats:
        """Those in the domain, traced anew along the row through a place."""
        x, y = place.tolist()
        if y not in self._rows:
            (seeds,) = self.diagram.map.scan.seeds_for(0, place[1:])
            self._rows[y] = self.diagram.kind.row(y, seeds)
        _, points, labels = self._rows[y].counts(np.array([x]))
        return points[labels != OUTSIDE]

    def is_past_doublings(self, place: Floats) -> bool:
        """Whether a solution here has flipped, and what it gives rise to is not followed."""
        kind, chart = self.diagram.kind, self.diagram.chart
        if not self.is_deepest or (kind.labels_all and not any(self.labels_at(place))):
            return False
        points = self.solutions_at(place)
        if not kind.labels_all and self._is_beyond_reach(place):
            return True
        tables = Linearised(chart.model, chart.points(points)).tables
        return any(has_flipped(translation_of(chart.model).code, table) for table in tables)

    def _is_beyond_reach(self, place: Floats) -> bool:
        """Whether a branch on the place's row heads for it, and is lost for being too unstable."""
        j = self.diagram.chart.n
        return any(
            stop is End.UNRESOLVED
            and (place[0] - track.path.points[end, j]) * track.path.tangents[end, j] * outwards > 0
            for track in self._rows[place[1]].branches
            for end, outwards, stop in zip((0, -1), (-1, 1), track.stops, strict=True)
        )


def has_flipped(code: Code, table: Floats) -> bool:
    multipliers = Spectrum(code, table).leading_roots()
    return bool(np.any((multipliers.real < -1) & (abs(multipliers.imag) < -multipliers.real / 2)))


@dataclass(frozen=True, eq=False)
class Node:
    place: Floats
    outcomes: list[Outcome]

    @property
    def found(self) -> Sampled:
        return Sampled(sum({each.kind for each in self.outcomes}))


class Whole:
    def __init__(
        self, base: Diagram, sheets: Sheets, options: CycleOptions, workers: Workers
    ) -> None:
        self.sheets, self.options, self.workers, self.window = sheets, options, workers, base.window
        self.layers = {1: Layer(base, 1, 0, options.doublings == 0)}
        self._samples: dict[int, list[Sample]] = defaultdict(list)
        self._work = _MOST_LAYERS * options.effort
        #: The periods whose layers could not be made, or for which no work was left.
        self.lost, self.abandoned = set[int](), set[int]()
        self.x, self.y = (np.linspace(inset, 1 - inset, options.points) for inset in INSETS)
        self._cascade(self.layers[1])
        self._prober = Prober(sheets)
        rows = workers.map("Simulating the regions", self._simulate_row, list(enumerate(self.y)))
        self.nodes = [node for row in rows for node in row]
        tried: set[Node] = set()
        for _ in range(_ROUNDS):
            for periods in range(2, LONGEST_MAPPED + 1):
                strays = [
                    (node, sample)
                    for node, sample in self.strays(periods)
                    if node not in tried and not self.is_past_doublings(node.place)
                ]
                if strays:
                    chosen = strays[:: 1 + len(strays) // 4]
                    tried |= {node for node, _ in chosen}
                    self._samples[periods] += [sample for _, sample in chosen]
                    self._add_layer(periods)

    def is_past_doublings(self, place: Floats) -> bool:
        return any(layer.is_past_doublings(place) for layer in self.layers.values())

    def strays(self, periods: int | None = None) -> Iterator[tuple[Node, Sample]]:
        """The stable solutions that simulation has found and no layer holds."""
        for node in self.nodes:
            for outcome in node.outcomes:
                wanted = outcome.sample and periods in (None, outcome.periods)
                if wanted and outcome.sample and not self._holds(node.place, outcome.sample):
                    yield node, outcome.sample
                    if periods:
                        break

    def _holds(self, place: Floats, sample: Sample) -> bool:
        layer = self.layers.get(periods := sample.orbit.periods)
        if layer is None or 0 not in layer.labels_at(place):
            return False
        sheet, chart = self.sheets[periods], layer.diagram.chart
        (own,) = sheet.coordinates(sample)
        copies = np.vstack([own, sheet.copies(own)])
        others = filter(None, (sample_at(chart, u) for u in layer.solutions_at(place)))
        return any(
            abs(copies - sheet.coordinates(each)).max(axis=1).min() < _SAME for each in others
        )

    def _cascade(self, layer: Layer) -> None:
        if layer.flips and not layer.is_deepest:
            self._add_layer(2 * layer.periods)

    def _add_layer(self, periods: int) -> None:
        """Anew, if there is one already."""
        if self._work < 1:
            self.abandoned.add(periods)
            return
        self._work -= 1
        parent = self.layers.get(periods // 2) if periods % 2 == 0 else None
        flips = parent.flips if parent and not parent.is_deepest else []
        doublings = parent.doublings + 1 if parent and flips and not self._samples[periods] else 0
        self.workers.announce(f"Following orbits of period {periods}")
        try:
            kind = Orbits(self.sheets[periods], flips, self._samples[periods])
            diagram = Diagram(kind, self.workers)
        except InputError:  # none of them lies in the domain, or could be picked up
            self.lost.add(periods)
            return
        self.lost.discard(periods)
        deepest = is_deepest(periods, doublings, self.options.doublings)
        self.layers[periods] = Layer(diagram, periods, doublings, deepest)
        self._cascade(self.layers[periods])

    def _simulate_row(self, row: tuple[int, float]) -> list[Node]:
        (number, y), base, nodes = row, self.layers[1], []
        chart, values = base.diagram.chart, dict(self.sheets.system.model.parameters)
        for k, x in enumerate(self.x):
            place = np.array([x, y])
            found = (sample_at(chart, u) for u in base.solutions_at(place))
            centres: Sequence[Sample] = [*filter(None, found)] or self.sheets.first
            values |= zip((a.parameter for a in chart.axes), self.window.values(place), strict=True)
            parameters, seed = np.array(list(values.values())), number * len(self.x) + k
            with np.errstate(all="ignore"):
                nodes.append(Node(place, self._prober.outcomes(parameters, centres, _STARTS, seed)))
        return nodes
