"""The decorators of `kernels.jit`, tuned for loops that run only a few times.

Left alone, LLVM unrolls and vectorises every loop, behind tests of its length and of its arrays'
overlap. Over three states those tests cost more than the loop, and they double the time to compile.
So it is asked for small code here, and `lanes` does the vectorising.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from ...kernels.jit import entry as _entry
from ...kernels.jit import inlined as _inlined
from ...kernels.jit import inner as _inner

F = TypeVar("F", bound=Callable[..., Any])

#: Numba compiles a function anew for each literal that it is passed, but not for ``plain(0)``.
plain = cast(Callable[[int], int], np.int64)


def inner(function: F) -> F:
    return _small(_inner(function))


def inlined(function: F) -> F:
    return _small(_inlined(function))


def entry(function: F) -> F:
    return _small(_entry(function))


def direct(function: F) -> F:
    """`entry`, for a function of every step whose arguments have the same types in every call.

    Numba takes a microsecond to recognise each named tuple, so only the first call is checked.
    """
    return cast(F, Direct(entry(function)))


class Direct:
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self._call = dispatcher, self._first
        self._numba_type_ = typeof(dispatcher)  # compiled callers see the dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*arguments)

    def _first(self, *arguments: Any) -> Any:
        self._call = self.dispatcher.compile(tuple(map(typeof, arguments)))
        return self._call(*arguments)


def _small(dispatcher: Any) -> Any:
    dispatcher._compiler.pipeline_class = _Pipeline
    return dispatcher


class _Lower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "hopfmap_small_lowering"
    lowering_class = _Lower


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is NativeLowering else step, title) for step, title in manager.passes
        ]
        manager.finalize()
        return [manager]
