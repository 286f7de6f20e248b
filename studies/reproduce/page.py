"""The report: one HTML file, with its style and figures inside and no script."""

import base64
import re
from collections.abc import Sequence
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from .comparing import TOLERANCE, named, number
from .lab import model
from .statements import Basis, Review, Verdict

#: The folder beside the report that holds a folder for each result.
RESULTS = "studies"
#: A relation with the spaces round it, or a short bracket.
_TERMS = re.compile(r" [=<>≤≥] |\([^()]{1,16}\)")


def render(reviews: Sequence[Review]) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"formula": _formula, "embedded": _embedded, "defaults": _defaults}
    return environment.get_template("report.html").render(
        reviews=reviews,
        version=version("hopfmap"),
        tolerance=number(TOLERANCE),
        results=RESULTS,
        Verdict=Verdict,
        Basis=Basis,
    )


def _formula(text: str) -> Markup:
    """Escape a text, keep its terms on one line, and set its subscripts and superscripts."""
    joined = _TERMS.sub(lambda term: term[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    lowered = re.sub(r"_\{([^{}]*)\}", r"<sub>\1</sub>", str(escape(joined)))
    return Markup(re.sub(r"\^\{([^{}]*)\}", r"<sup>\1</sup>", lowered))


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _defaults(name: str) -> str:
    return named(model(name).parameters)
