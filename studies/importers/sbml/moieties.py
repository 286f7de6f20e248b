"""The left null space of a stoichiometric matrix, in exact arithmetic.

Its basis is made of sums with no negative weight wherever those span it, as they are the conserved
moieties that a biochemist would write. They are found by the double description method.
"""

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from math import gcd, lcm
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)
Sum = dict[str, Fraction]

#: The number of positive sums can grow exponentially. Beyond this, any basis will do.
_MOST_RAYS = 150


def conserved_sums(matrix: Mapping[str, Mapping[Hashable, Fraction]]) -> list[Sum]:
    """A basis, with whole weights, for a matrix that has a sparse row for each species."""
    basis, echelon = _null_space(matrix), Echelon()
    candidates = [*sorted(_positive_sums(basis), key=len), *basis]
    place = {species: k for k, species in enumerate(matrix)}
    chosen = [_whole(each, place) for each in candidates if echelon.add(each, list(each))]
    return sorted(chosen, key=lambda each: [place[species] for species in each])


class Echelon:
    """Rows that are independent, each of which is zero at the pivots of those before it."""

    def __init__(self) -> None:
        self.rows: dict[str, Sum] = {}

    def add(self, row: Sum, preferred: Iterable[str]) -> str | None:
        """The row's pivot, the first possible of the `preferred`; None if it is dependent."""
        for pivot, other in self.rows.items():
            if pivot in row:
                row = _less(row, row[pivot] / other[pivot], other)
        found = next((each for each in (*preferred, *row) if each in row), None)
        if found is not None:
            self.rows[found] = row
        return found


def _less(
    row: Mapping[Key, Fraction], factor: Fraction, other: Mapping[Key, Fraction]
) -> dict[Key, Fraction]:
    result = dict(row)
    for key, value in other.items():
        result[key] = result.get(key, 0) - factor * value
        if not result[key]:
            del result[key]
    return result


def _null_space(matrix: Mapping[str, Mapping[Hashable, Fraction]]) -> list[Sum]:
    """Each sum has a species of its own, with the weight 1."""
    pivots: list[tuple[Hashable, Mapping[Hashable, Fraction], Sum]] = []
    found = []
    for species, row in sorted(matrix.items(), key=lambda each: len(each[1])):
        weights = {species: Fraction(1)}
        for column, other, its_weights in pivots:
            if column in row:
                factor = row[column] / other[column]
                row, weights = _less(row, factor, other), _less(weights, factor, its_weights)
        if row:
            pivots.append((next(iter(row)), row, weights))
        else:
            found.append(weights)
    return found


def _positive_sums(basis: list[Sum]) -> list[Sum]:
    """The extreme rays of the cone of sums with no negative weight, or some of its members."""
    rays = basis
    species = {each: None for one in basis for each in one}
    settled = {each for each in species if all(one.get(each, 0) >= 0 for one in basis)}
    for each in (each for each in species if each not in settled):
        above = [ray for ray in rays if ray.get(each, 0) > 0]
        below = [ray for ray in rays if ray.get(each, 0) < 0]
        if len(above) * len(below) > _MOST_RAYS or len(rays) > len(basis) + _MOST_RAYS:
            break
        supports = [ray.keys() & settled for ray in rays]
        rays = [ray for ray in rays if ray.get(each, 0) >= 0] + [
            _less(a, a[each] / b[each], b)
            for a in above
            for b in below
            if _are_adjacent((a.keys() | b.keys()) & settled, supports)
        ]
        settled.add(each)
    return [ray for ray in rays if min(ray.values()) > 0]


def _are_adjacent(union: set[str], supports: list[set[str]]) -> bool:
    """Two rays are, if no third lies within the `union` of their supports."""
    return sum(each <= union for each in supports) == 2


def _whole(weights: Sum, place: Mapping[str, int]) -> Sum:
    values = weights.values()
    factor = Fraction(lcm(*(x.denominator for x in values)), gcd(*(x.numerator for x in values)))
    return {each: weights[each] * factor for each in sorted(weights, key=place.__getitem__)}
