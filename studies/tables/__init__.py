"""The tables of a study that are options of an analysis, a module for each.

A module's `checked` gives its table back in plain values, fit for TOML, or raises the error that
running it would. None of that loads Numba.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...kernels import InputError
from ..schema import Table, validate_table

Options = Mapping[str, Any]


def read_table(table: type[Table], options: Options, *place: str) -> dict[str, Any]:
    """The options that are set, if they have the names and types of `table`."""
    return validate_table(table, _plain(options), *place).model_dump(exclude_none=True)


def pick(options: Options, *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


@contextmanager
def under(*place: str) -> Iterator[None]:
    """Put the errors raised meanwhile under this place in the study."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), (*place, *error.key)) from None


def _plain(value: Any) -> Any:
    """Python callers may give tuples and arrays where a file has lists."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
