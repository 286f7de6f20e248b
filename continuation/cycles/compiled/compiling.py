"""Two economies for compiled code: of the time that a call takes, and of the time to compile."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof

from ....kernels.jit import entry

F = TypeVar("F", bound=Callable[..., Any])

#: Numba compiles a function anew for each literal that it is passed, but not for ``plain(0)``.
plain = cast(Callable[[int], int], np.int64)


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
