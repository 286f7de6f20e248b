"""The groups /branch_attractors and /plane_attractors."""

import h5py
import numpy as np

from ...continuation import Attractor, AttractorMap
from ...kernels.arrays import Floats
from .datasets import escaped, put_axis, put_grid, put_labels, put_scale, read_axis

_RESERVED = ("kind", "period", "minimum", "maximum", "amplitude", "orbit", "iterate", "state")


def write(group: h5py.Group, found: AttractorMap) -> None:
    group.attrs["until"] = found.until
    grid: list[h5py.Dataset] = []
    for key, axis in zip("xy", found.axes, strict=False):
        name = group.attrs[key] = escaped(axis.parameter, _RESERVED)
        grid.insert(0, put_scale(group, name, axis.values))
        put_axis(grid[0], axis)
    put_grid(group, "kind", found.kind.astype("i4"), grid)
    group["kind"].attrs.update(
        flag_values=np.array(list(Attractor), "i4"),
        flag_meanings=" ".join(kind.label for kind in Attractor),
    )
    put_grid(group, "period", found.period, grid)
    state = put_labels(group, "state", list(found.minimum))
    for name in ("minimum", "maximum", "amplitude"):
        put_grid(group, name, np.stack(list(getattr(found, name).values())), [state, *grid])
    if found.orbit:
        orbit = np.stack(list(found.orbit.values()))
        iterate = put_scale(group, "iterate", np.arange(orbit.shape[-1], dtype="i4"))
        put_grid(group, "orbit", orbit, [state, *grid, iterate])


def read(group: h5py.Group, states: tuple[str, ...]) -> AttractorMap:
    def by_state(name: str) -> dict[str, Floats]:
        return dict(zip(states, group[name][()], strict=True))

    return AttractorMap(
        axes=tuple(read_axis(group[group.attrs[key]]) for key in "xy" if key in group.attrs),
        until=float(group.attrs["until"]),
        kind=group["kind"][()].astype(np.int64),
        minimum=by_state("minimum"),
        maximum=by_state("maximum"),
        period=group["period"][()],
        orbit=by_state("orbit") if "orbit" in group else {},
    )
