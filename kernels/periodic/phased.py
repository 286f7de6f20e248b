"""A forced system as an ODE in its phase, t/T, so that the period is 1 whatever the parameters.

Its states are the model's, the stages of its gamma kernels, a copy of each state as each fixed
delay sees it, and the phase. The last two kinds are only inputs. In their rows of the table stand
the copy's delay in periods, and the period itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from ..delays.contract import MEAN, Use
from ..delays.families import require_usable
from ..errors import InputError
from ..language.calculus import gradients
from ..language.graph import ZERO, Node
from ..language.program import Program
from ..language.scope import Kernel
from ..language.switches import switching_functions
from ..rewrites.rebuilding import Rebuilder
from ..translation import Translation
from .claim import KEY, period_node

PHASE = "(phase)"
#: In place of a kernel's number of stages.
_FIXED, _INSTANT = -1, 0


class Copy(NamedTuple):
    """A state as it is seen through the fixed delay of this number."""

    state: int
    delay: int


@dataclass(frozen=True, eq=False)
class Phased:
    translation: Translation
    #: The states that have equations, and for each stage among them the node that it relaxes to.
    states: tuple[str, ...]
    feeds: Mapping[str, int]
    copies: tuple[Copy, ...]

    @property
    def program(self) -> Program:
        return self.translation.program

    @property
    def rates(self) -> list[int]:
        return list(self.program.right_sides[: len(self.states)])

    @cached_property
    def is_affine(self) -> bool:
        """Whether the Jacobian and the times of the switches are the same for all states."""
        graph, inputs = self.program.graph.copy(), len(self.states) + len(self.copies)
        rows = gradients(graph, self.rates, inputs)
        slopes = [node for row in rows for (_, place), node in row.items() if place < inputs]
        used = graph.inputs_of([*slopes, *switching_functions(graph, self.rates)])
        return all(place >= inputs for place in used)

    @cached_property
    def frozen(self) -> Translation:
        """The ODE with no delay, whose last parameter holds the phase."""
        old, n = self.program, len(self.states)
        builder = Rebuilder(old, self.states, [PHASE])
        for name, copy in zip(old.states[n:], self.copies, strict=False):
            builder.known[old.names[name]] = builder.names[self.states[copy.state]]
        return Translation(builder.program(builder.take(self.rates)))

    def delays(self, values: Mapping[str, object]) -> list:
        """Those of the copies, in periods, for parameters that may be arrays."""
        return self.program.evaluate(self.program.right_sides[len(self.states) : -1], values)

    def period(self, values: Mapping[str, object]) -> Any:
        return self.program.evaluate(self.program.right_sides[-1:], values)[0]


def stages_of(program: Program, values: Mapping[str, object]) -> tuple[int, ...]:
    """For each kernel, its form where its mean is longest. Refuses those that have none."""
    stages = []
    for kernel in program.kernels:
        if kernel.neutral:
            raise _refusal(kernel, "is neutral")
        if kernel.state_dependent or program.graph.has({"time"}, kernel.parameters):
            raise _refusal(kernel, "has a delay that varies")
        row = program.kernel_at_longest(kernel, values)
        if row[MEAN] == 0:
            stages.append(_INSTANT)
        elif kernel.family.is_fixed_delay(row):
            stages.append(_FIXED)
        elif kernel.family.chain_length(row) % 1 == 0:
            require_usable(row, Use.CYCLES, kernel.term, KEY)
            stages.append(int(kernel.family.chain_length(row)))
        else:
            raise _refusal(kernel, "is neither")
    return tuple(stages)


def _refusal(kernel: Kernel, fault: str) -> InputError:
    return InputError(
        "A periodic response is followed with fixed delays, and with gamma kernels of whole shape, "
        f"but {kernel.term} {fault}. Change it, or use [simulation].",
        KEY,
    )


@lru_cache(maxsize=64)
def phased(translation: Translation, period: str, stages: tuple[int, ...]) -> Phased:
    graph = translation.program.graph.copy()
    length = period_node(translation.program, period, graph)
    old, n = replace(translation.program, graph=graph), len(translation.program.states)
    used = set(graph.needed_for(old.right_sides))
    terms = {term.node: graph.nodes[term.node] for term in old.lags if term.node in used}
    # What a term sees first is a fixed delay: its whole mean, or the gap before its stages.
    waits = [
        kernel.mean if count == _FIXED else kernel.gap(graph) if count else ZERO
        for kernel, count in zip(old.kernels, stages, strict=True)
    ]
    fixed = [k for k, wait in enumerate(waits) if wait != ZERO]
    copies = sorted(
        {
            Copy(place, fixed.index(node.label[0]))
            for node in terms.values()
            for place in graph.inputs_of(node.arguments)
            if place < n and node.label[0] in fixed
        }
    )
    chains = {
        number: [f"(stage {j + 1} of term {k + 1})" for j in range(stages[node.label[0]])]
        for k, (number, node) in enumerate(terms.items())
    }
    states = (*old.states, *(name for chain in chains.values() for name in chain))
    seen = {copy: f"({old.states[copy.state]} delayed {copy.delay + 1})" for copy in copies}

    builder = Rebuilder(old, (*states, *seen.values(), PHASE))
    op, names, time = builder.graph.apply, builder.names, graph.numbers[Node("time")]
    (span,) = builder.take([length])
    now = builder.known[time] = op("*", span, names[PHASE])
    means, waits = builder.take(kernel.mean for kernel in old.kernels), builder.take(waits)
    feeds, relaxations = dict[str, int](), list[int]()
    for number, (_, arguments, (k, _)) in terms.items():
        (value,) = builder.take(arguments)
        if k in fixed:
            changes = {now: op("-", now, waits[k])} | {
                names[old.states[copy.state]]: names[name]
                for copy, name in seen.items()
                if fixed[copy.delay] == k
            }
            (value,) = builder.graph.substitute([value], changes)
        feeds |= dict.fromkeys(chains[number], value)
        for name in chains[number]:
            rate = op("/", builder.graph.number(stages[k]), op("-", means[k], waits[k]))
            relaxations.append(op("*", rate, op("-", value, names[name])))
            value = names[name]
        builder.known[number] = value
    rates = [op("*", span, each) for each in (*builder.take(old.right_sides), *relaxations)]
    delays = [op("/", waits[fixed[copy.delay]], span) for copy in copies]
    program = replace(builder.program([*rates, *delays, span]), kernels=(), lags=(), angles=())
    return Phased(Translation(program), states, feeds, tuple(copies))
