"""A tidy table: a row for each observation, and a column for each quantity."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..datasets import escaped


class Table(NamedTuple):
    """Its columns depend on the study alone, so the cases of a sweep can share one heading."""

    heading: list[str]
    rows: Iterable[Sequence[Any]]


class Block(NamedTuple):
    """Some rows, by column. A single value stands in each row, and None in none."""

    keys: Sequence[Any]
    named: Sequence[Any]
    own: Sequence[Any] = ()


def table(keys: str, names: Sequence[str], own: str, blocks: Iterable[Block]) -> Table:
    """The columns `keys`, the user's `names`, and our `own`, which are words with spaces between.

    A user's name that is one of ours gains a trailing underscore, as in the result file.
    """
    ours = ("case", *keys.split(), *own.split())
    heading = [*keys.split(), *(escaped(name, ours) for name in names), *own.split()]
    return Table(heading, (row for block in blocks for row in _rows(block)))


def values_of(*named: Mapping[str, Any]) -> list[Any]:
    return [value for each in named for value in each.values()]


def extreme_names(states: Sequence[str]) -> list[str]:
    """No name of the user's has a dot, so none collides with these."""
    return [f"{end}.{state}" for state in states for end in ("min", "max")]


def extremes_of(least: Any, greatest: Any, states: Sequence[str]) -> list[Any]:
    """From two mappings, in the order of `extreme_names`."""
    return [end[state] for state in states for end in (least, greatest)]


def _rows(block: Block) -> Iterable[Sequence[Any]]:
    columns = np.broadcast_arrays(*(np.asarray(each) for part in block for each in part))
    return zip(*(column.ravel().tolist() for column in columns), strict=True)
