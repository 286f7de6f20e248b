"""A model's text as the solvers see it: its graph, and what is compiled from that when first asked.

Models with the same text share it, unless they differ in a list, or in what sets a range.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from .arrays import Floats
from .language.calculus import rounding_errors
from .language.program import Program
from .language.reading import Text, read_program
from .rewrites.angles import coordinates_of, on_circles
from .rewrites.clock import with_clock
from .rewrites.conserved import Elimination, eliminate, reduced

if TYPE_CHECKING:
    from .codegen import Code
    from .forms import Forms

#: A sine or a cosine this small is the rounding of pi.
_OF_PI = 1e-15


class Translation:
    """One of the forms in `rewrites` has as its `origin` that of the model as it was written."""

    #: Whether it has the higher derivatives that a Lyapunov coefficient needs.
    has_forms = True

    def __init__(self, program: Program, origin: Translation | None = None) -> None:
        self.program, self.origin = program, origin

    @cached_property
    def elimination(self) -> Elimination:
        return eliminate(self.program)

    @cached_property
    def reduced(self) -> Translation:
        """With no conserved sum."""
        program = self.program
        return Translation(reduced(program, self.elimination), self) if program.totals else self

    @cached_property
    def working(self) -> Translation:
        """With no angle either."""
        program = self.reduced.program
        has_angles = not set(program.angles).isdisjoint(program.states)
        return Translation(on_circles(program), self) if has_angles else self.reduced

    @cached_property
    def clocked(self) -> Translation:
        """With time as a state, if it occurs."""
        return Translation(with_clock(self.program), self) if self.program.has_time else self

    def own_states(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """The states of this form, from those of the model as it was written."""
        values = dict(written)
        for angle in self.program.angles:
            pair = np.array([np.cos(values[angle]), np.sin(values[angle])])
            values |= zip(coordinates_of(angle), pair * (abs(pair) > _OF_PI), strict=True)
        return {name: values[name] for name in self.program.states}

    def written_states(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The converse, from its states and its parameters. An angle lies between -pi and pi."""
        program, names = self.program, (self.origin or self).program.states
        return dict(
            zip(names, program.evaluate([program.names[k] for k in names], values), strict=True)
        )

    @cached_property
    def code(self) -> Code:
        from .codegen import compile_program  # Numba is slow to import; validation needs none

        return compile_program(self.program)

    @cached_property
    def forms(self) -> Forms:
        from .forms import Forms

        return Forms(self.program)

    @cached_property
    def rounding(self) -> Callable[[Floats], Floats]:
        """For rows of states and parameters, bounds on the right sides' errors, in epsilons."""
        graph = self.program.graph.copy()
        errors = rounding_errors(graph, list(self.program.right_sides))

        def bounds(points: Floats) -> Floats:
            found = graph.evaluate(errors, lambda n: 1.0 if n.arguments else points[:, n.label])
            return np.column_stack([np.broadcast_to(each, len(points)) for each in found])

        return bounds


_IN_USE: WeakValueDictionary[tuple, Translation] = WeakValueDictionary()


def translate(text: Text, parameters: Mapping[str, Any]) -> Translation:
    """Parse a text, unless some model still holds its translation."""
    lists = {name: value for name, value in parameters.items() if isinstance(value, tuple)}
    values = {name: value for name, value in parameters.items() if name not in lists}
    key = text, tuple(values), tuple(lists.items())
    translation = _IN_USE.get(key)
    if translation is None or not translation.program.structure.items() <= values.items():
        program = read_program(text, values, {name: np.array(each) for name, each in lists.items()})
        translation = _IN_USE[key] = Translation(program)
    return translation
