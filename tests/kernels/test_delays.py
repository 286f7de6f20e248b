"""Each family of kernels keeps the contract, and compiled code finds the right one."""

import numpy as np
import pytest

from hopfmap.kernels.compiler.jit import entry
from hopfmap.kernels.delays.contract import DRIFT, MEAN
from hopfmap.kernels.delays.dispatch import by_family
from hopfmap.kernels.delays.families import FAMILIES, family_of, kernel_rows
from hopfmap.kernels.delays.gamma import GAMMA
from hopfmap.kernels.delays.gapped import GAPPED
from hopfmap.kernels.delays.uniform import UNIFORM

KERNELS = [kernel_rows(GAMMA, [1.7, shape]) for shape in (0.3, 1, 2, 7.5, np.inf)]
KERNELS += [kernel_rows(UNIFORM, [1.7, width]) for width in (0, 0.05, 0.8, 1.7)]
KERNELS += [kernel_rows(GAPPED, row) for row in ([1.7, 2, 1.7], [1.7, 0.6, 0.5], [1.7, 3, 0])]
OMEGA = np.linspace(0, 30, 301)


def transfers(kernel, s):
    return np.array([family_of(kernel).transfer(kernel, each) for each in s])


def test_every_family_is_tried():
    assert {family_of(kernel) for kernel in KERNELS} == set(FAMILIES)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_envelope_bounds_the_transform_from_there_upwards(kernel):
    s = -0.1 + 1j * OMEGA
    values = transfers(kernel, s)
    bounds = [family_of(kernel).envelope(kernel, z, *g) for z, g in zip(s, values, strict=True)]
    assert (np.maximum.accumulate(abs(values)[::-1])[::-1] <= np.array(bounds) * (1 + 1e-12)).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("share", [-DRIFT, 0.01, DRIFT])
def test_a_near_kernel_stays_within_the_bounds(kernel, share):
    family, own = family_of(kernel), transfers(kernel, 1j * OMEGA)[:, 0]
    gains = np.array([family.nearby_gain(kernel, omega) for omega in OMEGA]) + 1e-12
    for place in range(MEAN, len(kernel)):
        near = kernel.copy()
        near[place] *= 1 + share
        moved = transfers(near, 1j * OMEGA)[:, 0]
        rates = np.array([family.sensitivity(kernel, place, omega) for omega in OMEGA])
        assert (abs(moved) <= gains).all()
        assert (abs(moved - own) <= abs(share) * rates * gains + 1e-12).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("s", [0.01j, 0.2 - 0.3j, -0.1 + 4j])
def test_the_derivatives_of_a_transform_are_its_difference_quotients(kernel, s):
    family, step = family_of(kernel), 1e-6
    ahead, behind = transfers(kernel, [s + step, s - step])[:, 0]
    assert family.transfer(kernel, s)[1] == pytest.approx((ahead - behind) / (2 * step), abs=1e-8)
    for rates in np.eye(len(kernel))[MEAN : MEAN + len(family.arguments)]:
        ahead, behind = (family.transfer(kernel + h * rates, s)[0] for h in (step, -step))
        change = family.transfer_change(kernel, s, rates)
        assert change == pytest.approx((ahead - behind) / (2 * step), abs=1e-8)


choose = by_family(
    [lambda k, a, b: k[MEAN] + a, lambda k, a, b: k[MEAN] * b, lambda k, a, b: a - b]
)


def test_compiled_code_calls_the_family_that_a_row_names():
    def chosen(kernel):
        return choose(kernel, 3.0, 5.0)

    compiled = entry(chosen)
    assert [compiled(np.array([family, 2.0])) for family in range(3)] == [5, 10, -2]
