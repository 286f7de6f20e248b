"""Say where "stable" means that a species or a disease has died out."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...kernels.periodic.returns import ReturnMap
from ..equilibria.plane.diagram import Diagram
from ..plane.regions import Face


def absence_notes(diagram: Diagram, iterate: ReturnMap) -> Iterator[str]:
    """For each set of states that is zero in some stable responses, unless it is so in all."""
    faces: dict[tuple[str, ...], list[Face]] = defaultdict(list)
    for face in (each for each in diagram.map.faces if 0 in each.labels):
        for names in _absent_in(diagram, iterate, face):
            faces[names].append(face)
    whole = sum(face.polygon.area for face in diagram.map.faces)
    for names, found in faces.items():
        if names and len(faces) > 1:
            largest = max(found, key=lambda face: face.polygon.area)
            share = sum(face.polygon.area for face in found) / whole
            yield (
                f"On {share:.1%} of the window, as at {diagram.window.name(largest.inside)}, a "
                f"stable response has {', '.join(names):.200} = 0 at all times."
            )


def _absent_in(diagram: Diagram, iterate: ReturnMap, face: Face) -> set[tuple[str, ...]]:
    (seeds,) = diagram.map.scan.seeds_for(0, face.inside[1:])
    _, points, labels = diagram.kind.row(face.inside[1], seeds).counts(face.inside[:1])
    orbits = filter(None, map(iterate.orbit, diagram.chart.points(points[labels == 0])))
    present = (np.any(orbit.at(orbit.mesh), axis=0) for orbit in orbits)
    names = iterate.system.model.states
    return {tuple(k for k, has in zip(names, each, strict=False) if not has) for each in present}
