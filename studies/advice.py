"""Notes on a model's equations, where they may not say what their author means."""

from collections.abc import Iterator

from ..kernels import Model
from ..kernels.errors import as_toml
from ..kernels.model import translation_of
from ..kernels.rewrites.angles import likely_angles
from .importers.origin import said
from .progress import say
from .reduction import notes_on
from .study import Study, origin_of, reduction_of


def warnings_on(study: Study) -> list[str]:
    """Where a translation may not compute what its file's author saw or meant."""
    return said(origin_of(study), "warnings")


def warn_of(study: Study) -> None:
    for each in warnings_on(study):
        say(f"Warning: {each}")


def remarks_on(study: Study) -> list[str]:
    """The notes that need no run."""
    _, aside, hold_t = reduction_of(study)
    return [
        *said(origin_of(study), "notes"),
        *notes_on(study.model, aside, hold_t),
        *advice_on(study.model),
    ]


def advice_on(model: Model) -> Iterator[str]:
    program = translation_of(model).program
    if names := likely_angles(program, model.parameters):
        yield (
            f"The equations have the period 2 pi in {', '.join(names):.200}. With the line "
            f"angles = {as_toml(names)} each equilibrium is listed once, and rotations are "
            "followed as cycles."
        )
    nodes, e = program.graph.nodes, program.names.get("e")
    powers = (each.arguments for each in nodes if each.operation == "^")
    if any(base == e and nodes[exponent].operation != "number" for base, exponent in powers):
        yield "In e^..., e is the model's own, and not Euler's number. For that, write exp(...)."
