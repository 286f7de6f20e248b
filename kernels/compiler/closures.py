"""Give a compiled function with a work space the two addresses that a model's functions have.

The engine calls ``linearise(point, table)`` and ``differentiate(point, direction, table)``, and has
no room for a further argument. So a few instructions are assembled for each work space, which pass
it on to ``function(work, differentiating, point, direction, table)``. That is compiled only once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock

from .jit import c_method
from .shared import Shared

_WORD = ir.IntType(64)
_POINTER = ir.DoubleType().as_pointer()


class Closure:
    """The addresses are valid for as long as this is kept."""

    def __init__(self, function: Callable[..., None], work: Shared) -> None:
        self.work, module = work, ir.Module()
        with global_compiler_lock:
            target = _compiled(function, numba.typeof(work)).address
            for name, differentiating in (("linearise", 0), ("differentiate", 1)):
                _forward(module, name, target, vars(work)["_address"], differentiating)
            machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
            self._engine.finalize_object()
            self.linearise: int = self._engine.get_function_address("linearise")
            self.differentiate: int = self._engine.get_function_address("differentiate")


@cache
def _compiled(function: Callable[..., None], record: Any) -> Any:
    return c_method(function, record, 3)


def _forward(module: ir.Module, name: str, target: int, work: int, differentiating: int) -> None:
    """Where there is no direction, the point stands in for it."""
    own = ir.FunctionType(ir.VoidType(), [_POINTER] * (2 + differentiating))
    function = ir.Function(module, own, name)
    builder = ir.IRBuilder(function.append_basic_block())
    prototype = ir.FunctionType(ir.VoidType(), [_POINTER, _WORD, *[_POINTER] * 3])
    point, direction, table = (function.args[k] for k in (0, differentiating, -1))
    record = builder.inttoptr(_WORD(work), _POINTER)
    callee = builder.inttoptr(_WORD(target), prototype.as_pointer())
    builder.call(callee, [record, _WORD(differentiating), point, direction, table])
    builder.ret_void()
