"""The classifier against cycles computed by other methods, and against normal forms."""

import numpy as np
import pytest

from hopfmap.kernels import InputError, Model
from hopfmap.kernels.integrators.attractors import Attractor, find_attractors

_, UNDECIDED, EQUILIBRIUM, CYCLE, OTHER, ESCAPE = Attractor
PREDATOR = Model.bundled("rosenzweig-macarthur")
LOGISTIC = Model("x[t+1] = r*x*(1 - x)", {"r": 3})


def scan(model, name, values, start, until, **options):
    starts = np.tile(start, (len(values), 1))
    return find_attractors(model, {name: np.array(values, float)}, starts, until, **options)


def test_a_cycle_on_which_the_prey_sinks_below_atol():
    """Periods from DOP853 on the equations for the logarithms."""
    found = scan(PREDATOR, "K", [90, 130], [5, 3], 1000)
    assert found.periods == pytest.approx([13.45057738, 19.11733457], rel=1e-7)


def test_a_cycle_with_a_gate_that_shuts():
    """The normal form's circle has the period 2 pi."""
    equations = "q = a - x^2 - y^2; x' = q*x - y; y' = q*y + x; g' = -50*g + x + abs(x)"
    found = scan(Model(equations, {"a": 1}), "a", [1], [1, 0, 1], 500)
    assert found.periods == pytest.approx([2 * np.pi])


def test_both_rosenzweig_macarthur_cycles():
    """Values from DOP853 at 1e-13."""
    found = scan(PREDATOR, "K", [3, 8, 16, 30], [5, 3], 500)
    assert found.kinds.tolist() == [EQUILIBRIUM, EQUILIBRIUM, CYCLE, CYCLE]
    assert found.maxima[:2] == pytest.approx(np.array([[3, 0], [4, 2]]), abs=1e-6)
    assert found.periods[2:] == pytest.approx([3.10430028, 5.11312366], rel=1e-7)
    assert found.minima[2:].ravel() == pytest.approx(
        [0.408804, 1.03615981, 3.77049e-4, 0.16435104], rel=2e-6
    )
    assert found.maxima[2:].ravel() == pytest.approx(
        [12.86974311, 4.28594235, 29.2186557, 8.19200365], rel=1e-7
    )


def test_a_start_on_an_unstable_equilibrium_is_pushed_off():
    assert scan(PREDATOR, "K", [16], [4, 3], 500).kinds[0] == CYCLE


def test_mackey_glass_doubles_its_period():
    """The cycle at tau = 1 and the doubling at 1.3249 are DDE-BifTool's."""
    model = Model.bundled("mackey-glass").with_parameters(beta=2, gamma=1)
    found = scan(model, "tau", [0.3, 1, 1.25, 1.4, 2], [1.2], 4000)
    assert found.kinds.tolist() == [EQUILIBRIUM, CYCLE, CYCLE, CYCLE, OTHER]
    assert found.periods[1] == pytest.approx(3.1165444129, rel=1e-7)
    assert (found.maxima - found.minima)[1, 0] == pytest.approx(1.21137201 - 0.672061801, rel=1e-6)
    assert found.periods[3] > 2 * found.periods[2]


def test_the_island_has_no_stable_cycle_beside_its_subcritical_hopf_point():
    found = scan(Model.bundled("island"), "T", [10, 11.07, 12], [6300, 4791.67], 1e5)
    assert found.kinds.tolist() == [EQUILIBRIUM, UNDECIDED, ESCAPE]


def test_a_centre_is_no_attractor():
    assert scan(Model.bundled("lotka-volterra"), "a", [2], [1, 1], 1000).kinds[0] == UNDECIDED


def test_chaos_and_a_torus_are_other_motion():
    lorenz = Model("x' = 10*(y - x); y' = r*x - y - x*z; z' = x*y - 8/3*z", {"r": 28})
    assert scan(lorenz, "r", [28], [1, 1, 1], 5000).kinds[0] == OTHER
    pair = Model(
        "p = 1 - x^2 - y^2; q = 1 - u^2 - v^2; x' = p*x - y; y' = p*y + x;"
        "u' = q*u - w*v; v' = q*v + w*u",
        {"w": 1},
    )
    found = scan(pair, "w", [np.sqrt(2), 1.5], [0.5, 0, 0.3, 0], 5000)
    assert found.kinds.tolist() == [OTHER, CYCLE]
    assert found.periods[1] == pytest.approx(4 * np.pi)


@pytest.mark.parametrize("is_map", [False, True])
@pytest.mark.parametrize("cubic", [1, 0])
def test_slow_change_near_a_hopf_point_is_never_a_false_cycle(is_map, cubic):
    """The normal form has an invariant circle, of radius sqrt(mu), only if mu > 0 and c = 1."""
    flow = "x' = g*x - w*y; y' = g*y + w*x"
    steps = "x[t+1] = (1 + g)*(cos(w)*x - sin(w)*y); y[t+1] = (1 + g)*(sin(w)*x + cos(w)*y)"
    model = Model(
        "g = mu - c*(x^2 + y^2);" + (steps if is_map else flow), {"mu": 0, "w": 1, "c": cubic}
    )
    random = np.random.default_rng(2)
    mu = random.choice([-1, 1], 150) * 10 ** random.uniform(-10, -1, 150)
    starts = np.outer(10 ** random.uniform(-8, -0.5, 150), [1, 0])
    found = find_attractors(model, {"mu": mu, "w": random.uniform(0.5, 2, 150)}, starts, 3000)
    circling = np.isin(found.kinds, [CYCLE, OTHER])
    assert circling.any() == bool(cubic)
    assert (mu[circling] > 0).all()
    assert found.maxima[circling, 0] == pytest.approx(np.sqrt(mu[circling]), rel=0.03)
    assert (mu[found.kinds == EQUILIBRIUM] < 0).all()
    assert is_map or OTHER not in found.kinds


def test_growth_that_would_make_up_for_the_push_is_no_attractor():
    """A linear spiral has none, whatever its rate."""
    model = Model(
        "x[t+1] = g*(cos(w)*x - sin(w)*y); y[t+1] = g*(sin(w)*x + cos(w)*y)", {"g": 1, "w": 1}
    )
    random = np.random.default_rng(4)
    points = {"g": 1 + random.uniform(0, 8e-4, 400), "w": random.uniform(0.01, 3.14, 400)}
    assert (find_attractors(model, points, np.ones((400, 2)), 500).kinds == UNDECIDED).all()


def test_orbit_diagram_of_the_logistic_map():
    """The 2-cycle is (r + 1 +- sqrt((r - 3)(r + 1)))/2r; the windows are the well-known ones."""
    found = scan(LOGISTIC, "r", [2.5, 2.9999, 3.2, 3.5, 3.83, 3.9, 4.1], [0.3], 5000, samples=300)
    assert found.kinds.tolist() == [EQUILIBRIUM, UNDECIDED, CYCLE, CYCLE, CYCLE, OTHER, ESCAPE]
    assert found.periods[2:5].tolist() == [2, 4, 3]
    pair = (4.2 + np.array([-1, 1]) * np.sqrt(0.2 * 4.2)) / 6.4
    assert np.sort(found.samples[2, :, 0]) == pytest.approx(np.repeat(pair, 150))
    assert np.isnan(found.samples[-1]).all()


def test_the_epidemic_for_each_delay():
    found = scan(Model.bundled("adaptive-sis"), "Delta", range(5), [1], 5000)
    assert found.kinds.tolist() == [EQUILIBRIUM, EQUILIBRIUM, OTHER, ESCAPE, ESCAPE]
    assert (found.minima[2, 0], found.maxima[2, 0]) == pytest.approx((14.2764, 57.5615), abs=1e-3)


def test_results_do_not_depend_on_the_workers():
    one, three = (scan(PREDATOR, "K", np.arange(2, 26), [5, 3], 300, workers=k) for k in (1, 3))
    for name in ("kinds", "minima", "maxima", "periods"):
        np.testing.assert_array_equal(getattr(one, name), getattr(three, name))


def test_missing_and_bad_points():
    found = find_attractors(PREDATOR, {}, np.array([[np.nan, 1], [-1, 1]]), 100)
    assert found.kinds.tolist() == [UNDECIDED, UNDECIDED]
    with pytest.raises(InputError, match="negative"):
        scan(Model.bundled("island"), "T", [-1], [1, 1], 10)
    with pytest.raises(InputError, match="Did you mean 'K'"):
        scan(PREDATOR, "k", [1], [1, 1], 10)
