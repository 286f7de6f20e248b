"""Simulations, portraits and attractor maps in the file and in the figures."""

import dataclasses
import json
from collections.abc import Mapping
from functools import cache

import h5py
import numpy as np
import pytest
import xarray

from hopfmap.continuation import Axis
from hopfmap.kernels import Model
from hopfmap.results import layout, load_result, save_figures, save_result, summarise
from hopfmap.results.drawing import FIGURES
from hopfmap.results.figures.pages import pages
from hopfmap.results.report import report
from hopfmap.studies import Study, load_study, run_study

#: Rosenzweig and MacArthur's model, in names that the layout uses too.
COLLIDING = Model(
    "state' = state*(10*(1 - state/kind) - 20*parts/(state + period));"
    "parts' = parts*(4*state/(state + period) - 2)",
    {"kind": 16, "period": 4},
    domain=["state > 0", "parts > 0"],
    guess={"state": 4, "parts": 3},
)
START = {"state": 5, "parts": 3}
STUDIES = {
    "flow": Study(
        COLLIDING,
        title=r"$\nonsense{$",
        branch=Axis("kind", (2, 20)),
        plane=(Axis("kind", (2, 20), points=20), Axis("period", (3, 6), log=True, points=20)),
        branch_attractors={"points": 4, "until": 300},
        plane_attractors={"points": (4, 3), "until": 300},
        simulation={"until": 10, "initial": START},
        phase={"window": ((0, 18), (0, 6)), "trajectories": [START], "until": 5},
    ),
    "map": Study(
        Model("x[t+1] = r*x*(1 - x)", {"r": 2.5}, guess={"x": 0.6}),
        branch=Axis("r", (2.3, 4.1)),
        branch_attractors={"points": 5},
        simulation={"until": 50, "initial": {"x": 2}},
    ),
    "empty": Study(
        Model("x' = -x"), simulation={"until": 1, "initial": {"x": 1}, "times": np.empty(0)}
    ),
}


@cache
def result_of(name):
    return run_study(STUDIES[name])


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        a, b = vars(a), vars(b)
    if isinstance(a, Mapping):
        assert set(a) == set(b)
        a, b = list(a.values()), [b[key] for key in a]
    if isinstance(a, list | tuple):
        for left, right in zip(a, b, strict=True):
            assert_same(left, right)
    else:
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("name", STUDIES)
def test_the_whole_result_comes_back(tmp_path, name):
    result = result_of(name)
    save_result(result, tmp_path / "result.h5")
    again = load_result(tmp_path)
    assert_same(result, again)
    assert report(again) == report(result)
    assert json.loads(json.dumps(summarise(result), allow_nan=False)) == summarise(again)


def test_any_group_can_hold_a_result(tmp_path):
    with h5py.File(tmp_path / "cases.h5", "w") as file:
        layout.write(file.create_group("cases/0"), result_of("flow"))
        assert_same(result_of("flow"), layout.read(file["cases/0"]))
        assert list(file) == ["cases"] and not file.attrs


@pytest.mark.parametrize("name", STUDIES)
def test_every_axis_has_a_scale_and_every_type_is_plain(tmp_path, name):
    def inspect(path, node):
        assert not any(np.asarray(value).dtype.kind in "bc" for value in node.attrs.values()), path
        if isinstance(node, h5py.Dataset):
            assert node.dtype.kind not in "bc", path
            assert node.is_scale or all(len(axis) == 1 for axis in node.dims), path

    save_result(result_of(name), tmp_path / "result.h5")
    with h5py.File(tmp_path / "result.h5") as file:
        file.visititems(inspect)


def test_xarray_names_the_coordinates(tmp_path):
    def opened(group):
        return xarray.load_dataset(tmp_path / "result.h5", group=group, engine="h5netcdf")

    save_result(result_of("flow"), tmp_path / "result.h5")
    run = opened("simulation")
    assert run["state_"].sel(t=0) == 5
    assert run["final"].sel(state="parts") == run["parts"].sel(t=10)
    grid = opened("plane_attractors")
    assert grid["amplitude"].dims == ("state", "period_", "kind_")
    assert grid["maximum"].sel(state="state", period_=3, kind_=8) == pytest.approx(3)
    assert opened("phase")["flow"].sel(state="parts", state_=0, parts=6) == -12
    assert set(opened("global_analysis/dulac")) == {"state", "parts_"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("flow", set(FIGURES) - {"response", "roots", "orbit-diagram", "space-time"}),
        ("map", {"branch", "orbit-diagram", "simulation", "trajectory"}),
        ("empty", {"simulation"}),
    ],
)
def test_each_analysis_has_its_figures(tmp_path, name, expected):
    assert {path.stem for path in save_figures(result_of(name), tmp_path, "svg")} == expected


def axes_of(result, page):
    return next(figure for name, figure in pages(result) if name == page).axes[0]


def test_the_view_of_a_branch_holds_the_cycles():
    """The equilibrium stays at 4, and the cycle at K = 16 already reaches 12.87."""
    assert axes_of(result_of("flow"), "branch").get_ylim()[1] > 12.87


@pytest.mark.parametrize(
    ("options", "style"), [({}, "-"), ({"max_points": 20}, "None"), ({"times": [9, 99]}, "None")]
)
def test_only_neighbouring_points_are_joined(options, style):
    study = Study(COLLIDING, simulation={"until": 100, "initial": START, **options})
    assert axes_of(run_study(study), "trajectory").lines[0].get_linestyle() == style


def test_the_rectangle_is_drawn_only_where_it_is_proved():
    def legend(result):
        return [text.get_text() for text in axes_of(result, "phase").get_legend().get_texts()]

    assert "invariant rectangle" in legend(run_study(load_study("mukherji-figure-3b")))
    assert "invariant rectangle" not in legend(result_of("flow"))


def test_a_state_that_sinks_below_every_atol_leaves_the_result_incomplete(tmp_path):
    """x dips to about 1e-313, and has no equation for its logarithm since a kernel feeds it."""
    diver = Model("x' = -360*s*x + lag(x, 1e-4, 1) - x; s' = c; c' = -s")
    result = run_study(Study(diver, simulation={"until": 6.3, "initial": {"x": 1, "s": 0, "c": 1}}))
    save_result(result, tmp_path / "result.h5")
    (doubt,) = load_result(tmp_path).doubts
    assert doubt.startswith("The simulation is in doubt.")
    assert "x fell below atol" in doubt
