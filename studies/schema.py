"""The names and types of a study's keys, and the words for a fault in them.

Each analysis declares its own table. Values are checked where they are used.
"""

from collections.abc import Collection
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from ..kernels.errors import InputError, brief, suggestion
from ..kernels.parameters import as_number

#: A whole number of more bits may overflow a float.
_FLOAT_BITS = 1023
#: The keys that say something of the equations, and are arguments of `Model` too.
CLAIMS = ("domain", "conserved", "angles")
#: Top-level keys that fall into a table if they are written below it.
_MISPLACED = (*CLAIMS, "aside", "equations", "equilibria", "title")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


T = TypeVar("T", bound=Table)


def read_numbers(value: Any) -> Any:
    """Floats for texts such as "1/3" and for huge integers, also within lists and tables."""
    if isinstance(value, list):
        return [read_numbers(item) for item in value]
    if isinstance(value, dict):
        return {name: read_numbers(item) for name, item in value.items()}
    if isinstance(value, str) or (isinstance(value, int) and value.bit_length() > _FLOAT_BITS):
        with suppress(InputError):
            return as_number(value, ("",))
    return value


def read_counts(value: Any) -> Any:
    """Whole numbers for values such as `400.0`, `1e3` and `"400"`, also within a list."""
    if isinstance(value := read_numbers(value), list):
        return [read_counts(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, BeforeValidator(read_numbers)]
Count = Annotated[int, BeforeValidator(read_counts)]


def read_switch(value: Any) -> Any:
    """A table, for which `true` stands with its defaults, and `false` for none."""
    if isinstance(value, bool):
        return {} if value else None
    if not isinstance(value, dict | None):
        raise ValueError("true, false or a table")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Origin(Table):
    """The table [imported]: the file that the equations were translated from, and what was said.

    `branch` is the file's own, which is no error if it cannot be followed.
    """

    file: str = ""
    ignore_case: bool = False
    branch: dict[str, Any] | None = None
    warnings: list[str] = []
    notes: list[str] = []


class TopLevel(Table):
    """The keys of a study file that belong to no analysis and to no sweep."""

    title: str = ""
    model: str | None = None
    equations: str | None = None
    domain: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    conserved: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    angles: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    period: Any = None
    aside: Annotated[list[str], BeforeValidator(_listed)] = []
    hold_t: Number | None = None
    equilibria: Literal["guess", "all"] = "guess"
    chain: bool = False
    parameters: dict[str, Any] = {}
    guess: dict[str, Any] = {}
    imported: Origin | None = None


_WANTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false, with no quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


def validate_file(schema: type[T], keys: dict[str, Any]) -> T:
    """The keys of a whole file, or an `InputError` for the first fault."""
    for table in ("parameters", "guess"):
        entries = keys.get(table)
        for name, value in entries.items() if isinstance(entries, dict) else ():
            is_text = isinstance(value, str) or (
                isinstance(value, list) and all(isinstance(each, str) for each in value)
            )
            if (
                name in _MISPLACED
                and is_text
                and (name not in (*CLAIMS[1:], "aside") or isinstance(value, list))
            ):
                raise InputError(_misplaced(name, table), (table, name))
    return validate_table(schema, keys, (), schema.model_fields)


def validate_table(
    table: type[T], keys: Any, place: tuple[str, ...], top_level: Collection[str]
) -> T:
    """The keys of the table at `place` in a study. Any of the `top_level` is called misplaced."""
    try:
        return table.model_validate(keys)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        if isinstance(own := fault.get("ctx", {}).get("error"), InputError):
            raise own from None
        key = (*place, *(part for part in fault["loc"] if isinstance(part, str)))
        inner = (
            _table_at(table, key[len(place) : -1]) if fault["type"] == "extra_forbidden" else table
        )
        raise InputError(
            _explain(dict(fault), key, list(inner.model_fields), top_level), key
        ) from None


def _explain(
    fault: dict[str, Any], key: tuple[str, ...], known: list[str], top_level: Collection[str]
) -> str:
    name, table = key[-1], ".".join(key[:-1])
    where = f" in [{table}]" if table else ""
    if fault["type"] == "extra_forbidden":
        if table and name in top_level:
            return _misplaced(name, table)
        hint = suggestion(name, known)
        return f"Unknown key '{name}'{where}.{hint} The keys are {', '.join(known)}."
    if fault["type"] == "missing":
        return f"The key '{name}' is missing{where}. Add it; `hopfmap new` writes an example."
    told = fault.get("ctx", {})
    wanted = _WANTED.get(fault["type"]) or told.get("expected") or told.get("error") or fault["msg"]
    subject = (
        f"Each item of '{name}'" if isinstance((fault["loc"] or [""])[-1], int) else f"'{name}'"
    )
    return f"{subject}{where} must be {wanted}, not {brief(fault['input'])}."


def _misplaced(name: str, table: str) -> str:
    return f"'{name}' stands under [{table}], but is a top-level key. Move it above all tables."


def _table_at(table: Any, key: tuple[str, ...]) -> type[Table]:
    for name in key:
        annotation = table.model_fields[name].annotation
        table = next(iter(get_args(annotation)), annotation)
    return table
