"""The delayed terms as collocation takes them: sums over fixed delays, which may feed a chain.

A uniform kernel becomes Gauss's rule, which for a smooth cycle converges faster than any power of
its nodes. The equation of its derivative would instead add a false multiplier at 1, and leave the
mean undetermined.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats
from ....kernels.delays.contract import MEAN
from ....kernels.language.graph import ZERO, Graph
from ....kernels.language.program import Program
from ....kernels.language.scope import LagTerm

#: A rule starts with the first number of nodes, and is doubled as an orbit needs, up to the second.
FEWEST_NODES, MOST_NODES = 8, 128


class Term(NamedTuple):
    """The nodes of what is delayed, of the `delays` that it is read at, and of the chain's mean.

    The readings are added with their `weights`, and pass through `length` equal stages.
    """

    feed: int
    delays: tuple[int, ...]
    weights: tuple[float, ...] = (1.0,)
    mean: int = ZERO
    length: int = 0


@cache
def gauss_rule(nodes: int) -> tuple[Floats, Floats]:
    """Places from -1 to 1, and weights that add up to 1."""
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return places, weights / 2


def read_term(
    program: Program, graph: Graph, term: LagTerm, values: Mapping[str, object], nodes: int
) -> Term:
    """The form that serves for all the `values`. Its nodes are added to `graph`."""
    op, kernel, (feed,) = graph.apply, term.kernel, graph.nodes[term.node].arguments
    if kernel.state_dependent:
        return Term(feed, (kernel.mean,))
    row = program.kernel_at_longest(kernel, values)
    if row[MEAN] == 0 or kernel.family.is_fixed_delay(row):
        return Term(feed, (kernel.mean if row[MEAN] else ZERO,))
    gap = kernel.gap(graph)
    spread = op("-", kernel.mean, gap)
    if not kernel.family.is_even:
        return Term(feed, (gap,), mean=spread, length=round(kernel.family.chain_length(row)))
    places, weights = gauss_rule(nodes)
    delays = (op("+", kernel.mean, op("*", graph.number(x), spread)) for x in places)
    return Term(feed, tuple(delays), tuple(weights.tolist()))


def rule_error(feed_at: Callable[[Floats], Floats], times: Floats, delays: Floats) -> float:
    """The largest relative error, at some `times`, of the rule that has these `delays`."""
    places, weights = gauss_rule(len(delays))
    finer, finer_weights = gauss_rule(3 * len(delays) // 2 + 1)
    more = delays.mean() + finer * np.ptp(delays) / np.ptp(places)
    own, better = (
        feed_at((times[:, None] - each).ravel()).reshape(len(times), -1) for each in (delays, more)
    )
    sizes = abs(better) @ finer_weights + np.finfo(float).tiny
    return float((abs(own @ weights - better @ finer_weights) / sizes).max())
