"""The keys that model and study files may hold. Their values are checked where they are used."""

from contextlib import suppress
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from ..kernels.errors import InputError, brief, suggestion
from ..kernels.model import as_number


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


T = TypeVar("T", bound=Table)


def read_numbers(value: Any) -> Any:
    """Floats for texts such as "1/3" and for huge integers, also within lists and tables."""
    if isinstance(value, list):
        return [read_numbers(item) for item in value]
    if isinstance(value, dict):
        return {name: read_numbers(item) for name, item in value.items()}
    if isinstance(value, str) or (isinstance(value, int) and value.bit_length() > 1023):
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


class AxisTable(Table):
    parameter: str
    range: list[Any]
    log: bool = False
    points: Count | None = None


class AttractorsTable(Table):
    points: Annotated[Any, BeforeValidator(read_counts)] = None
    until: Number | None = None
    initial: dict[str, Any] | None = None
    rtol: Number | None = None
    atol: Number | None = None
    stop_at_domain: bool | None = None


def _switch(value: Any) -> Any:
    """`true` stands for a table of defaults, and `false` for none."""
    return ({} if value else None) if isinstance(value, bool) else value


class BranchTable(AxisTable):
    attractors: AttractorsTable | None = None

    _attractors = field_validator("attractors", mode="before")(_switch)


class PlaneTable(Table):
    x: AxisTable
    y: AxisTable
    attractors: AttractorsTable | None = None

    _attractors = field_validator("attractors", mode="before")(_switch)


class SimulationTable(Table):
    until: Number
    initial: dict[str, Any]
    history: dict[str, Any] | None = None
    rtol: Number | None = None
    atol: Number | None = None
    times: list[Number] | None = None
    max_points: Number | None = None
    method: Literal["auto", "explicit", "implicit"] | None = None
    max_step: Number | None = None
    max_steps: Number | None = None
    stop_at_domain: bool | None = None


class PhaseTable(Table):
    window: Annotated[Any, BeforeValidator(read_numbers)]
    trajectories: list[dict[str, Any]] = []
    until: Number | None = None
    arrows: Count | None = None
    global_analysis: bool = True
    weight: str | None = None
    box: Annotated[Any, BeforeValidator(read_numbers)] = None


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class StudyFile(Table):
    """A model file is a study with equations; whatever analyses it holds are ignored as a model."""

    title: str = ""
    model: str | None = None
    equations: str | None = None
    domain: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    equilibria: Literal["guess", "all"] = "guess"
    chain: bool = False
    parameters: dict[str, Any] = {}
    guess: dict[str, Any] = {}
    branch: BranchTable | None = None
    plane: PlaneTable | None = None
    simulation: SimulationTable | None = None
    phase: PhaseTable | None = None
    sweep: dict[str, Any] | None = None
    cluster: dict[str, Any] | None = None
    cycles: dict[str, Any] | None = None


_WANTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false, with no quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


def validate(keys: dict[str, Any]) -> StudyFile:
    """The keys as a `StudyFile`, or an `InputError` for the first fault."""
    for table in ("parameters", "guess"):
        entries = keys.get(table)
        for name, value in entries.items() if isinstance(entries, dict) else ():
            if name in ("domain", "equations", "equilibria", "title") and isinstance(
                value, str | list
            ):
                raise InputError(_misplaced(name, table), (table, name))
    return validate_table(StudyFile, keys)


def validate_table(table: type[T], keys: Any, *place: str) -> T:
    """The keys of the table that stands at `place` in a study."""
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
        raise InputError(_explain(dict(fault), key, list(inner.model_fields)), key) from None


def _explain(fault: dict[str, Any], key: tuple[str, ...], known: list[str]) -> str:
    name, table = key[-1], ".".join(key[:-1])
    where = f" in [{table}]" if table else ""
    if fault["type"] == "extra_forbidden":
        if table and name in StudyFile.model_fields:
            return _misplaced(name, table)
        hint = suggestion(name, known)
        return f"Unknown key '{name}'{where}.{hint} The keys are {', '.join(known)}."
    if fault["type"] == "missing":
        return f"The key '{name}' is missing{where}. Add it; `hopfmap new` writes an example."
    wanted = _WANTED.get(fault["type"]) or fault.get("ctx", {}).get("expected") or fault["msg"]
    if name == "attractors":
        wanted = "true, false or a table"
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
