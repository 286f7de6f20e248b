"""Join separately located events into curves, where there is no system to continue them by.

That is so where an equilibrium escapes to infinity or the equations stop being defined. Points
along smooth curves are linked by their minimum spanning tree.
"""

import numpy as np
import shapely

from ..curves.chart import Chart
from ..equilibria.events import Located
from .outlines import Outline

#: The lines added for stitching, in each direction.
LINES = 160
#: Points further apart are on different curves; a curve's end is this near to what it meets.
GAP = 2.0 / LINES


def stitch(chart: Chart, events: list[Located]) -> list[Outline]:
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import KDTree

    outlines = []
    for kind in dict.fromkeys(event.type for event in events):
        points = np.array([event.point for event in events if event.type is kind])
        twins = KDTree(chart.plane(points)).query_pairs(1e-5, output_type="ndarray")
        points = np.delete(points, twins[:, 1], axis=0)
        places = chart.plane(points)
        tree = KDTree(places)
        links = np.transpose(
            minimum_spanning_tree(tree.sparse_distance_matrix(tree, GAP)).nonzero()
        )
        if not len(links):
            continue
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(places[links]))):
            order = tree.query(shapely.get_coordinates(line))[1]
            if np.linalg.norm(places[order[0]] - places[order[-1]]) < min(GAP, line.length / 3):
                order = np.r_[order, order[0]]
            outlines.append(Outline(chart, kind, None, points[order]))
    return outlines
