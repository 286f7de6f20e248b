"""The compiler's settings, and calls from compiled code to an address.

Compiled functions allocate nothing: their callers in Python own every array. That lets Numba's
reference counting be switched off, which otherwise dominates the cost of a small model's step.

A model's functions are reached through their addresses, which are plain integers to the engine.
The engine is therefore compiled and cached once for all models.
"""

import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import ccallback, compiler, compiler_machinery, lowering, typed_passes
from numba.extending import get_cython_function_address, intrinsic, overload, register_jitable

from .cache import cache_folder
from .cache_entries import CheckedCache

F = TypeVar("F", bound=Callable[..., Any])


class _CompactFunction(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.builder.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "hopfmap_compact_lowering"
    lowering_class = _CompactFunction


class _Compact(compiler.Compiler):
    """Numba's pipeline, with LLVM asked for small code.

    Most loops here run two or three times. Unrolled and vectorised, they are slower, and take
    four times as long to compile.
    """

    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes[:] = [
                (_CompactLowering if step is typed_passes.NativeLowering else step, title)
                for step, title in pipeline.passes
            ]
        return pipelines


_OPTIONS = {"error_model": "numpy", "_nrt": False, "pipeline_class": _Compact}
_INLINE = {"error_model": "numpy", "_nrt": False, "forceinline": True}
_CONFIGURATION = threading.Lock()


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    """Numba would compile a function anew for each literal that it is passed. Here 0 is an int."""
    compiled = numba.njit(no_cfunc_wrapper=True, **options, **_OPTIONS)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return compiled


def inner(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, _dispatcher(function, no_cpython_wrapper=True))


def inlined(function: F) -> F:
    """`inner`, for a small function of the hottest loops: its records are never copied to it."""
    return cast(F, _dispatcher(function, no_cpython_wrapper=True, forceinline=True))


def either(function: F) -> F:
    """A small function that stays Python when Python calls it, and is `inner` to compiled code."""
    return cast(F, register_jitable(**_INLINE)(function))


def real_or_complex(for_real: Callable[..., Any], for_complex: Callable[..., Any]) -> Any:
    """One of two small functions, as compiled code finds its first argument real or complex."""

    def function(*arguments: Any) -> Any:
        return (for_complex if isinstance(arguments[0], complex) else for_real)(*arguments)

    @overload(function, jit_options=_INLINE, strict=False)
    def choose(*kinds: Any) -> Any:
        return for_complex if isinstance(kinds[0], numba.types.Complex) else for_real

    return function


def entry(function: F) -> F:
    """Compile a function that Python calls too. It is cached on disk and releases the GIL."""
    compiled = _dispatcher(function, nogil=True)
    compiled._cache = _cache_in(cache_folder(Path(function.__code__.co_filename)), function)
    return cast(F, compiled)


def direct(function: F) -> F:
    """`entry`, for a function of every step whose arguments have the same types in every call.

    Numba takes a microsecond to recognise each named tuple, so only the first call is checked.
    """
    return cast(F, Direct(entry(function)))


class Direct:
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self._call = dispatcher, self._first
        self._numba_type_ = numba.typeof(dispatcher)  # compiled callers see the dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*arguments)

    def _first(self, *arguments: Any) -> Any:
        self._call = self.dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return self._call(*arguments)


def c_function(function: Callable[..., None], arrays: int) -> Any:
    """Compile a function of `arrays` pointers to doubles, for `call` to reach by its `address`."""
    signature = (numba.types.CPointer(numba.float64),) * arrays, numba.void
    return _callback(function, signature, cache_folder())


@cache
def _deferred(function: Callable[..., float], kind: Any) -> Any:
    signature = (kind, numba.complex128), numba.float64
    return _callback(function, signature, cache_folder(Path(function.__code__.co_filename)))


def deferred(function: Callable[[Any, complex], float], record: Any) -> int:
    """The address of a function of a `Shared` record and a number, for `call_deferred`.

    The engine can so reach code that few models need, which is then compiled for those alone.
    """
    return int(_deferred(function, numba.typeof(record)).address)


def _callback(function: Callable[..., Any], signature: Any, folder: Path) -> Any:
    # `numba.cfunc` would compile at once, before it could be given our cache.
    compiled: Any = ccallback.CFunc(function, signature, {}, {"error_model": "numpy"})
    compiled._cache = _cache_in(folder, function)
    compiled.compile()
    return compiled


def c_method(function: Callable[..., None], record: Any, arrays: int) -> Any:
    """`c_function` for a `Shared` record of this type, a whole number, and then the pointers."""
    signature = (record, numba.int64, *[numba.types.CPointer(numba.float64)] * arrays), numba.void
    options = {"error_model": "numpy", "_nrt": False}
    compiled: Any = ccallback.CFunc(function, signature, {}, options, _Compact)
    compiled._cache = _cache_in(cache_folder(Path(function.__code__.co_filename)), function)
    compiled.compile()
    return compiled


def lapack_address(name: str) -> int:
    """Where `call` finds a routine of SciPy's LAPACK."""
    return get_cython_function_address("scipy.linalg.cython_lapack", name)


@intrinsic
def call(_context: Any, address: Any, arrays: Any) -> Any:
    """``call(address, (a, b, ...))`` passes the arrays' data to the C function at `address`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, builder.extract_value(values[1], k)).data
            for k, kind in enumerate(arrays)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(address, arrays), generate


@intrinsic
def call_deferred(_context: Any, address: Any, record: Any, _number: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), values[1:])

    return numba.float64(address, record, numba.complex128), generate


def _cache_in(folder: Path, function: Callable[..., Any]) -> CheckedCache:
    """Numba takes the folder from its settings, which are put back for its other users."""
    with _CONFIGURATION:
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            return CheckedCache(function)
        finally:
            numba.config.CACHE_DIR = previous
