"""List the leading roots of one equilibrium.

A model whose kernels are all short chains has finitely many roots: the eigenvalues of one matrix.
Any other is searched from the right. Counts along vertical lines say how many roots lie beyond
each, the sweeps' peaks start the secant method, and a strip that still lacks a root is halved
until a line passes near enough to find it. So the list is checked to be complete.

The roots of a neutral equation pile up on vertical lines, and need have no rightmost. The search
stops short of those lines, and the lowest roots along them are added.
"""

import math
from itertools import pairwise

import numpy as np

from ...kernels.arrays import Complexes, Floats
from ...kernels.codegen import Code
from ...kernels.delays.contract import MEAN
from ...kernels.delays.families import family_of
from ..base.counts import CROWDED, INFINITE
from .characteristic import new_characteristic
from .counting import UNDECIDED
from .difference import NARROW_BAND, new_band
from .roots import count_beyond, polish_all, radius_beyond, resolution_of

#: With more stages than this, the search is faster than the eigenvalues.
_LARGEST_MATRIX = 200
#: The list holds the unstable roots, up to the first figure, and at least so many more.
_MOST_UNSTABLE, _STABLE = 200, 6
#: The search stops at this share of the way to a kernel's pole, where roots may pile up.
_TOWARDS_POLE = 0.999
#: A chain's length this near to a whole number differs from it by rounding.
_WHOLE = 1e-9
#: The first stride to the left, as shares of the blocks' size and of one over the delay; and where
#: a strip is cut. None is a round number, so that lines miss the roots of textbook models.
_STRIDE_OF_SIZE, _STRIDE_OF_DELAY, _OFF_CENTRE = 0.013, 0.13, 0.47
#: Roots that decay by more e-folds than this within a delay are of no interest. If there is no
#: other, the search goes on to the second figure, not far from where exp overflows.
_DEEP, _DEEPEST = 15, 500
#: The last line may have so many more roots to its right than are wanted, since each must be found.
_SURPLUS = 30
#: Limits on the lines that look for such a last one, and on those that look for missing roots.
_BISECTIONS, _MOST_LINES = 40, 300
#: The search stops where the difference operator has lost this share of its margin. Beyond, roots
#: are sought from so many starts, each half a turn of the delay above the last.
_OF_MARGIN, _CHAIN_STARTS = 0.8, 24


class Spectrum:
    """The counts and the leading roots at a point whose `table` is filled."""

    def __init__(self, code: Code, table: Floats, band: float = NARROW_BAND) -> None:
        self._matrix = new_characteristic(code, new_band(band))
        self._arguments = (self._matrix, code, table)
        count, self._size = count_beyond(*self._arguments, 0.0)
        self.is_crowded = count.unstable == CROWDED
        self.unstable, self.marginal = max(count.unstable, UNDECIDED), count.marginal
        self._found: list[tuple[complex, int]] = []
        self._counts: dict[float, int] = {}
        self._delayed = (self._matrix.kernels[:, MEAN] > 0) & (self._matrix.norms > 0)
        self._neutral = np.arange(code.kernels) >= self._matrix.retarded

    def leading_roots(self) -> Complexes:
        """The roots, or a map's multipliers, most unstable first and repeated if multiple."""
        if math.isnan(self._size):
            return np.empty(0, complex)
        is_map = self._matrix.is_map
        finite = self._finite_matrix()
        if finite is None and (self._neutral & self._delayed).any():
            self._search_neutral()
            roots = self._listed()
        elif finite is None:
            self._search()
            roots = self._listed()
        elif self._delayed.any():
            roots = self._true_roots(np.linalg.eigvals(finite) + 0j)
        else:
            roots = np.linalg.eigvals(finite) + 0j
        return roots[np.lexsort((-roots.imag, -(abs(roots) if is_map else roots.real)))]

    def _finite_matrix(self) -> Floats | None:
        """The Jacobian of the model with a chain of stages for each kernel, if it is small."""
        matrix, delayed = self._matrix, self._delayed
        kernels = matrix.kernels[delayed]
        lengths = means = kernels[:, MEAN]
        if not matrix.is_map:
            lengths = np.array([_stages_of(kernel) for kernel in kernels])
        blocks = matrix.blocks[1:][delayed]
        n, feeds = len(matrix.scale), [np.flatnonzero(block.any(axis=0)) for block in blocks]
        stages = sum(length * len(feed) for length, feed in zip(lengths, feeds, strict=True))
        if stages > _LARGEST_MATRIX or not np.allclose(lengths, lengths.round(), 0, _WHOLE):
            return None
        jacobian = np.zeros((n + round(stages),) * 2)
        jacobian[:n, :n] = matrix.blocks[0] + matrix.blocks[1:][~(delayed | self._neutral)].sum(
            axis=0
        )
        free = n
        for block, feed, mean, length in zip(blocks, feeds, means, lengths, strict=True):
            source = feed
            for _ in range(round(length)):
                stage = free + np.arange(len(feed))
                jacobian[stage, source] = 1 if matrix.is_map else length / mean
                jacobian[stage, stage] = 0 if matrix.is_map else -length / mean
                source, free = stage, free + len(feed)
            jacobian[:n, source] = block[:, feed]
        if self._neutral.any():  # those terms have no delay, and move to the left side
            mass = np.eye(n) - matrix.blocks[1:][self._neutral].sum(axis=0)
            jacobian[:n] = np.linalg.pinv(mass) @ jacobian[:n]
        return jacobian

    def _true_roots(self, eigenvalues: Complexes) -> Complexes:
        """Leave out the eigenvalues of stages that feed nothing back."""
        upper = eigenvalues[eigenvalues.imag >= 0]
        self._add(np.log(upper[upper != 0]) if self._matrix.is_map else upper)
        return self._listed()

    def _search_neutral(self) -> None:
        matrix = self._matrix
        delay = matrix.kernels[self._neutral & self._delayed, MEAN].max()
        radius, shift = radius_beyond(matrix, 0.0), self._shift_at(1.0, delay)
        if 0 <= self.unstable < INFINITE:
            self._search(self._shift_at(radius + _OF_MARGIN * (1 - radius), delay))
        if sum(order * self._copies(root) for root, order in self._found) < _STABLE + (
            self.unstable if 0 <= self.unstable < INFINITE else 0
        ):
            self._add(np.linalg.eigvals(matrix.blocks[: 1 + matrix.retarded].sum(axis=0)) + 0j)
            self._add(shift + 1j * math.pi / delay * np.arange(_CHAIN_STARTS))

    def _shift_at(self, radius: float, delay: float) -> float:
        """The real part at which the difference operator has this radius, by bisection."""
        left, right = -_DEEP / delay, _DEEP / delay
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            is_right = radius_beyond(self._matrix, middle) < radius
            left, right = (left, middle) if is_right else (middle, right)
        return right

    def _search(self, limit: float = -math.inf) -> None:
        kernels = self._matrix.kernels[self._delayed]
        delay = kernels[:, MEAN].max()
        pole = _TOWARDS_POLE * max(family_of(kernel).abscissa(kernel) for kernel in kernels)
        pole = max(pole, limit)
        wanted = min(max(self.unstable, 0) + self.marginal, _MOST_UNSTABLE) + _STABLE
        right = math.log1p(self._size) + 1 if self._matrix.is_map else 2 * self._size
        while self._neutral.any() and self._count(right) > 0:
            right *= 2
        self._counts[right] = 0
        resting = self._matrix.blocks[: 1 + self._matrix.retarded]
        self._add(np.linalg.eigvals(resting.sum(axis=0)) + 0j)

        # Walk left until enough roots lie to the right. Their number grows as exp(-shift delay).
        left, stride = 0.0, min(_STRIDE_OF_SIZE * self._size, _STRIDE_OF_DELAY / delay)
        count = 0
        while (
            0 <= count < wanted and left > pole and left * delay > -(_DEEP if count else _DEEPEST)
        ):
            left, stride = max(left - stride, pole), min(2 * stride, 1 / delay)
            count = self._count(left)
        for _ in range(_BISECTIONS):
            if 0 <= count <= wanted + _SURPLUS:
                break
            right = min(shift for shift, known in self._counts.items() if known < wanted)
            if not 0 <= (middle := self._count(shift := (left + right) / 2)) < wanted:
                left, count = shift, middle
        edge = min(shift for shift, known in self._counts.items() if known <= wanted + _SURPLUS)
        edge = self._complete(edge)
        if edge > pole or limit > -math.inf:
            self._found = [(root, order) for root, order in self._found if root.real > edge]

    def _complete(self, edge: float) -> float:
        """Find every root right of `edge`. Returns the line up to which that succeeded."""
        for _ in range(_MOST_LINES):
            lines = sorted((shift for shift in self._counts if shift >= edge), reverse=True)
            lacking = [pair for pair in pairwise(lines) if self._lacks(pair[1])]
            if not lacking:
                return edge
            right, left = lacking[0]
            if self._count(_OFF_CENTRE * right + (1 - _OFF_CENTRE) * left) < 0:
                break
        return right

    def _lacks(self, shift: float) -> bool:
        found = sum(order * self._copies(root) for root, order in self._found if root.real > shift)
        return found < self._counts[shift]

    def _count(self, shift: float) -> int:
        count, _ = count_beyond(*self._arguments, shift)
        if count.unstable >= 0:
            self._counts[shift] = count.unstable
            if count.unstable <= 2 * _MOST_UNSTABLE:
                self._add(self._matrix.roots[: count.seeds])
        return count.unstable

    def _add(self, starts: Complexes) -> None:
        if self._neutral.any():  # each turn of the delay leaves a start, mostly too far left
            starts = starts[: 2 * _MOST_UNSTABLE]
        roots, orders = starts.copy(), np.zeros(len(starts))
        polish_all(self._matrix, self._size, roots, orders)
        for root, order in zip(roots[orders > 0], orders[orders > 0], strict=True):
            known = np.array([other for other, _ in self._found])
            if not np.any(abs(known - root) <= self._resolution(root)):
                self._found.append((root, int(order)))

    def _resolution(self, root: complex) -> float:
        return resolution_of(abs(root), self._size)

    def _copies(self, root: complex) -> int:
        """1 for a real root or multiplier, 2 for one of a conjugate pair."""
        height = min(root.imag, math.pi - root.imag) if self._matrix.is_map else root.imag
        return 1 if height <= self._resolution(root) else 2

    def _listed(self) -> Complexes:
        roots: list[complex] = []
        for root, order in self._found:
            value = complex(np.exp(root)) if self._matrix.is_map else root
            roots += order * (
                [value, value.conjugate()] if self._copies(root) == 2 else [value.real]
            )
        return np.array(roots, complex)


def _stages_of(kernel: Floats) -> float:
    """The length of the chain that a kernel is all of, or NaN."""
    family = family_of(kernel)
    return math.nan if family.gap(kernel) else family.chain_length(kernel)
