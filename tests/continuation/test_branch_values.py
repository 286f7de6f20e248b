"""One-parameter diagrams against values from high-precision reductions, AUTO and DDE-BifTool."""

import math

import pytest

from hopfmap.continuation import Axis, follow_branch
from hopfmap.kernels import Model
from support import INF, events, island, model, stirred_tank, two_neurons

# Parameters, the largest T, and each Hopf point signed by its direction. The characteristic
# equation was reduced to one unknown and solved in 40 digits.
ISLAND = [
    ({}, 60, [11.0701107011]),
    ({"r": 3}, 1e5, []),
    ({"m": 2, "n": 2}, 60, [10.4254866909]),
    ({"m": 2, "n": 2, "K": 12500}, 100, [9.52380952381]),
    ({"m": 2, "n": 2, "K": 11700, "r": 9}, 100, [2.97170775528, -7.17454524728, 22.7253066305]),
    ({"n": INF}, 60, [9.58041343819]),
    (
        {"n": INF, "K": 13200, "r": 12},
        8,
        [1.42463175896, -2.82131231254, 3.74730235069, 6.70737398727],
    ),
    ({"m": INF}, 60, [12.1779889405]),
    (
        {"m": INF, "K": 7500},
        10000,
        [256.236499294, -1794.10322124, 2597.73744702, 7333.2422173, -7723.41763598],
    ),
    (
        {"m": INF, "K": 7500, "r": 0.5},
        10000,
        [566.042295498, -1351.15818436, 2889.4603219, -7342.70406781, 7623.74325003],
    ),
    ({"m": INF, "n": INF}, 60, [10.1652402996]),
    ({"n": 2}, 60, [10.1399365141]),
    ({"m": 2.5, "n": 2.5}, 60, [10.3444705841]),
    ({"m": 50, "n": 50}, 60, [10.1687477531]),
]


def signed_hopf_points(branch):
    assert branch.doubts == ()
    assert {event.type for event in branch.events} <= {"hopf"}
    return [event.parameters["T"] * event.jump / 2 for event in branch.events]


@pytest.mark.parametrize(("changes", "limit", "expected"), ISLAND)
@pytest.mark.parametrize("log", [False, True])
def test_every_island_hopf_point_and_no_other(changes, limit, expected, log):
    branch = follow_branch(island(**changes), Axis("T", (0.01 if log else 0, limit), log))
    assert signed_hopf_points(branch) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "limit", "expected"), [case for case in ISLAND if case[0].get("m") != 2.5]
)
def test_the_chain_expanded_island_gives_the_same_points(changes, limit, expected):
    branch = follow_branch(island(**changes).expand_chains(), Axis("T", (0.5, limit)))
    assert signed_hopf_points(branch) == pytest.approx(expected, rel=1e-10)


def test_the_weak_island_is_stable_up_to_a_subcritical_hopf_point():
    branch = follow_branch(island(), Axis("T", (1, 60)))
    (hopf,) = branch.events
    assert hopf.omega == pytest.approx(0.0433813836161, rel=1e-10)
    assert hopf.state == pytest.approx({"S": 6250, "L": 14375 / 3})
    assert hopf.criticality == "subcritical"
    assert branch.stable == ((1, hopf.parameters["T"]),)


def test_rosenzweig_macarthur():
    branch = follow_branch(Model.bundled("rosenzweig-macarthur"), Axis("K", (1, 30)))
    invasion, hopf = branch.events
    assert (invasion.type, invasion.parameters["K"]) == ("branch-point", pytest.approx(4))
    assert (hopf.omega, hopf.criticality) == (pytest.approx(math.sqrt(20 / 3)), "supercritical")
    assert branch.stable == (pytest.approx((4, 12), rel=1e-12),)


def test_mackey_glass():
    blood = model("x' = 2*x(t - tau)/(1 + x(t - tau)^10) - x", guess={"x": 0.9}, tau=1)
    (hopf,) = follow_branch(blood, Axis("tau", (0, 2))).events
    assert hopf.parameters["tau"] == pytest.approx(0.470819628936, rel=1e-10)
    assert hopf.omega == pytest.approx(math.sqrt(15), rel=1e-10)
    assert hopf.lyapunov == pytest.approx(-13.342517, rel=1e-6)


def test_two_neurons():
    hopf, pitchfork = follow_branch(two_neurons(), Axis("a21", (0, 3))).events
    assert (hopf.parameters["a21"], hopf.omega) == pytest.approx((0.807123224968, 0.781965162121))
    assert hopf.lyapunov == pytest.approx(-0.396157, rel=2e-6)
    assert (pitchfork.type, pitchfork.parameters["a21"]) == ("branch-point", pytest.approx(2.25))


def test_stirred_tank():
    branch = follow_branch(stirred_tank(), Axis("D", (0, 0.2)))
    assert events(branch, "fold") == pytest.approx([0.0889318462, 0.1057389783], rel=1e-8)
    assert events(branch, "hopf") == pytest.approx([0.1309000448], rel=1e-8)
    assert 2 * math.pi / branch.events[-1].omega == pytest.approx(1.56774915, rel=1e-7)
    assert len(branch.events) == 3


@pytest.mark.parametrize("domain", [[], ["u >= 0", "v >= 0"]])
def test_harvested_prey(domain):
    prey = model("u' = 3*u*(1 - u) - u*v - p*(1 - exp(-5*u)); v' = -v + 3*u*v", domain, p=0)
    branch = follow_branch(prey, Axis("p", (0, 1)), equilibria="all")
    assert events(branch, "branch-point") == pytest.approx([0.6, 0.82190435], rel=1e-7)
    assert events(branch, "fold") == pytest.approx([0.83292932], rel=1e-7)
    assert events(branch, "hopf") == pytest.approx([0.67159385], rel=1e-7)
    assert branch.doubts == ()


def test_lorenz():
    lorenz = "x' = 10*(y - x); y' = rho*x - y - x*z; z' = x*y - 8/3*z"
    branch = follow_branch(model(lorenz, rho=0.5), Axis("rho", (0, 30)), equilibria="all")
    assert events(branch) == pytest.approx([1, 470 / 19, 470 / 19], rel=1e-10)
    assert [event.criticality for event in branch.events] == [None, "subcritical", "subcritical"]
    assert branch.stable == (pytest.approx((0, 470 / 19)),)


@pytest.mark.parametrize(
    ("delay", "lost", "angle"),
    [
        (0, 0.139181384606, None),
        (1, 0.072267657993, 1.0473692454),
        (2, 0.046706254844, 0.62849352318),
        (3, 0.035128936372, 0.44896926039),
        (4, 0.028587145451, 0.34923023051),
    ],
)
def test_adaptive_sis_loses_stability(delay, lost, angle):
    epidemic = Model.bundled("adaptive-sis").with_parameters(Delta=delay)
    branch = follow_branch(epidemic, Axis("b0", (0.001, 0.2)))
    invasion, first, *_ = branch.events
    assert invasion.type == "branch-point"
    assert first.type == ("neimark-sacker" if angle else "flip")
    assert first.omega == (pytest.approx(angle, rel=1e-9) if angle else None)
    assert branch.stable == (pytest.approx((0.08 / 15, lost), rel=1e-9),)


def test_adaptive_sis_in_continuous_time():
    (hopf,) = follow_branch(Model.bundled("adaptive-sis-continuous"), Axis("Delta", (0, 5))).events
    assert (hopf.parameters["Delta"], hopf.omega) == pytest.approx((2.35452781586, 0.667321085458))
