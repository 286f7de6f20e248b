"""Places in a plane as they are drawn."""

import numpy as np

from ..continuation import Plane
from ..continuation.axis import scale_of
from ..kernels.arrays import Floats


def as_drawn(plane: Plane, points: Floats) -> Floats:
    """Rows of (x, y), as shares of the two axes."""
    return np.column_stack(
        [scale_of(plane.x).fraction(points[:, 0]), scale_of(plane.y).fraction(points[:, 1])]
    )


def from_drawn(plane: Plane, shares: Floats) -> Floats:
    """The inverse of `as_drawn`."""
    return np.column_stack(
        [scale_of(plane.x).value(shares[:, 0]), scale_of(plane.y).value(shares[:, 1])]
    )


def polygons_of(plane: Plane) -> np.ndarray:
    """The regions as drawn, as an array of Shapely's polygons."""
    import shapely

    rings = ([as_drawn(plane, ring) for ring in region.rings] for region in plane.regions)
    return np.array([shapely.Polygon(outline, holes) for outline, *holes in rings])


def across_strips(plane: Plane, places: Floats) -> list[Floats]:
    """For each place on a plane with a discrete axis, the line across the strip of its value."""
    whole = int(plane.discrete[1])
    axis, lines = (plane.x, plane.y)[whole], np.repeat(places[:, None], 2, axis=1)
    half, scale = 0.5 / (len(axis.values) - 1), scale_of(axis)
    lines[..., whole] = scale.value(scale.fraction(lines[..., whole]) + np.array([-half, half]))
    return list(lines)
