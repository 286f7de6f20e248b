"""The conserved sums of a stoichiometric matrix, against SymPy's null space."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

from hopfmap.studies.importers.sbml.moieties import conserved_sums


def sums_of(matrix):
    rows = {
        f"x{k}": {j: Fraction(int(x)) for j, x in enumerate(row) if x}
        for k, row in enumerate(matrix)
    }
    return np.array([[int(each.get(k, 0)) for k in rows] for each in conserved_sums(rows)])


@pytest.mark.parametrize("seed", range(20))
def test_the_sums_are_a_basis_of_the_left_null_space(seed):
    random = np.random.default_rng(seed)
    matrix = random.choice([-2, -1, 0, 0, 0, 0, 1, 1], (9, random.integers(2, 9)))
    sums = sums_of(matrix)
    assert not (sums @ matrix).any()
    assert len(sums) == sympy.Matrix(sums).rank() == 9 - sympy.Matrix(matrix).rank()


@pytest.mark.parametrize("seed", range(10))
def test_complexes_give_back_the_parts_that_they_are_made_of(seed):
    random = np.random.default_rng(seed)
    content = random.integers(0, 3, (4, 6))
    order = random.permutation(10)
    binding = np.vstack([-content, np.eye(6, dtype=int)])[order]
    parts = np.hstack([np.eye(4, dtype=int), content])[:, order]
    assert sorted(sums_of(binding).tolist()) == sorted(parts.tolist())


def test_a_sum_that_only_rounding_conserves_is_none():
    nearly = Fraction("1.0000000000000002")
    assert not conserved_sums({"A": {0: -Fraction(1), 1: nearly}, "B": {0: nearly, 1: -nearly}})
