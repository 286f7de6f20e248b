"""What follows from a model's delayed terms once all are read: the order of the kernels, and the
conditions under which none reaches into the future.
"""

from collections.abc import Iterator, Sequence

from ..delays.contract import ROUNDING
from .graph import ZERO
from .program import Condition
from .scope import Scope, nodes_in_use


def settle_kernels(scope: Scope, right_sides: Sequence[int]) -> None:
    """Number the kernels anew: the neutral ones last, and without those that only made a gap."""
    graph = scope.graph
    if not scope.absorbed and not any(kernel.neutral for kernel in scope.kernels):
        return
    spare = scope.absorbed - _kernels_in_use(scope, right_sides)
    order = sorted(range(len(scope.kernels)), key=lambda k: (k in spare, scope.kernels[k].neutral))
    places = {old: new for new, old in enumerate(order)}
    for number, node in enumerate(graph.nodes):
        if node.operation == "lag":
            graph.nodes[number] = node._replace(label=(places[node.label[0]], ()))
    graph.numbers = {node: number for number, node in enumerate(graph.nodes)}
    scope.kernels = [scope.kernels[k] for k in order if k not in spare]
    kept = set(scope.kernels)
    scope.lags = [term for term in scope.lags if term.kernel in kept]


def _kernels_in_use(scope: Scope, right_sides: Sequence[int]) -> set[int]:
    nodes = (scope.graph.nodes[k] for k in nodes_in_use(scope.graph, scope.kernels, right_sides))
    return {node.label[0] for node in nodes if node.operation == "lag"}


def causal_conditions(scope: Scope, right_sides: Sequence[int]) -> Iterator[Condition]:
    """They bound the domain, so that a branch, a map or a family of cycles ends at them."""
    graph = scope.graph
    for kernel in (scope.kernels[k] for k in sorted(_kernels_in_use(scope, right_sides))):
        if kernel.state_dependent:
            yield Condition(
                kernel.mean,
                False,
                f"the delay of {kernel.term} >= 0",
                f"The delay of {kernel.term} turns negative at an edge of the domain. Beyond it "
                "the equations would need the future, so nothing is followed there.",
            )
        elif kernel.family.is_even and kernel.parameters[1] not in (ZERO, kernel.mean):
            slack = graph.apply("*", graph.number(ROUNDING), kernel.mean)
            margin = graph.apply("+", kernel.gap(graph), slack)
            if graph.inputs_of([margin]):
                yield Condition(
                    margin,
                    False,
                    f"the half-width of {kernel.term} <= its mean",
                    f"The half-width of {kernel.term} passes its mean at an edge of the domain. "
                    "Beyond it the kernel would reach into the future, so nothing is "
                    "followed there.",
                )
