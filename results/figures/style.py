"""The look that all figures share.

Blue is stable and the yellow-to-brown ramp unstable, which no common colour blindness confuses.
Curves and points differ in dash and shape as well as in colour.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from ...continuation import Axis
from ...continuation import Bifurcation as B
from .lettering import label

STABLE, MULTISTABLE, INK, ALARM = "#6FAEDB", "#2B6CA8", "#111111", "#D0021B"
DASHED, DOTTED, DASH_DOT = (0, (4, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5))
#: So many panels fit a figure of the usual height; more make it taller.
_PANELS_THAT_FIT = 2
#: Ticks from 0.001 to 10000 are short enough to write out. The margins allow for rounding.
_LEAST_PLAIN, _MOST_PLAIN = 0.999e-3, 1.001e4
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Look(NamedTuple):
    name: str
    marker: str
    colour: str = INK
    dashes: Any = "-"


LOOKS = {
    B.HOPF: Look("Hopf", "o"),
    B.NEIMARK_SACKER: Look("Neimark–Sacker", "o"),
    B.FLIP: Look("flip", "D", "#00694B"),
    B.FOLD: Look("fold", "s", "#8B1A89"),
    B.BRANCH_POINT: Look("branch point", "^", "#1B2A80", DASH_DOT),
    B.CORNER: Look("corner", "p", "#B0301A", (0, (8, 1.5))),
    B.ESSENTIAL: Look("essential instability", "H", "#00694B"),
    B.PILE_UP: Look("roots pile up", "|", "#777777", DOTTED),
    B.DOMAIN_BOUNDARY: Look("edge of the domain", "|", "#555555", DASH_DOT),
    B.ESCAPE: Look("escape to infinity", "2", "#555555", DOTTED),
    B.UNDEFINED: Look("equations undefined", "1", "#555555", (0, (3, 1, 1, 1, 1, 1))),
    B.PRECISION_LIMIT: Look("limit of precision", "x", "#555555", (0, (2, 3))),
    B.UNEXPLAINED: Look("unexplained change", "X", ALARM, DOTTED),
    B.CUSP: Look("cusp", "^"),
    B.BOGDANOV_TAKENS: Look("Bogdanov–Takens", "s"),
    B.BAUTIN: Look("Bautin", "o"),
    B.ZERO_HOPF: Look("zero-Hopf", "v"),
    B.DOUBLE_HOPF: Look("double Hopf", "D"),
    B.CYCLE_CUSP: Look("cusp of cycles", "p"),
    B.SADDLE_NODE_HOMOCLINIC: Look("saddle-node homoclinic", "X"),
    B.TONGUE_TIP: Look("tip of a tongue", "X"),
    B.RESONANCE_1_1: Look("1:1 resonance", "s"),
    B.RESONANCE_1_2: Look("1:2 resonance", "P"),
    B.RESONANCE_1_3: Look("1:3 resonance", "<"),
    B.RESONANCE_1_4: Look("1:4 resonance", ">"),
    B.CHENCINER: Look("Chenciner", "o"),
    B.GENERALISED_FLIP: Look("generalised flip", "p"),
    B.FOLD_FLIP: Look("fold-flip", "*"),
    B.FOLD_NEIMARK_SACKER: Look("fold-Neimark–Sacker", "v"),
    B.FLIP_NEIMARK_SACKER: Look("flip-Neimark–Sacker", "d"),
    B.DOUBLE_NEIMARK_SACKER: Look("double Neimark–Sacker", "D"),
}
#: A resonance of cycles may share a plane with a Bogdanov-Takens point, which has the square.
BESIDE_CYCLES = LOOKS | {B.RESONANCE_1_1: LOOKS[B.RESONANCE_1_1]._replace(marker="d")}
#: A cusp of a map's orbits may share one with a generalised flip, which has the pentagon.
BESIDE_ORBITS = LOOKS | {B.CYCLE_CUSP: LOOKS[B.CYCLE_CUSP]._replace(marker="h")}


@contextmanager
def paper() -> Iterator[None]:
    """Settings for saved figures: text that stays editable, and never goes through TeX."""
    settings: dict[Any, Any] = {
        "font.size": 9,
        "savefig.dpi": 200,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "text.usetex": False,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_axes(rows: int = 1, size: tuple[float, float] | None = None) -> list[Axes]:
    usual = (7.2, 4.6 if rows <= _PANELS_THAT_FIT else 1.7 * rows)
    figure = Figure(figsize=size or usual, layout="constrained")
    return list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])


def lay_out(ax: Axes, side: str, axis: Axis, discrete: bool, limits: tuple[float, float]) -> None:
    ax.set(**{f"{side}scale": "log" if axis.log else "linear", f"{side}lim": limits})
    ruler = getattr(ax, f"{side}axis")
    label(ruler, axis.parameter)
    if axis.log:
        ruler.set_major_formatter(_PlainLog())
        ruler.set_minor_formatter(_PlainLog(labelOnlyBase=False))
    elif discrete:
        ruler.set_major_locator(MaxNLocator(integer=True))


class _PlainLog(LogFormatter):
    """0.01 and 10⁻⁵ as plain text, which spares starting Matplotlib's parser of mathematics."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if _LEAST_PLAIN < x < _MOST_PLAIN:
            return f"{x:.10g}"
        digits, power = f"{x:.9e}".split("e")
        factor = "" if float(digits) == 1 else f"{float(digits):.10g}×"
        return f"{factor}10{str(int(power)).translate(_RAISED)}"


def legend_beside(ax: Axes, entries: Mapping[str, Artist], title: str = "", **options: Any) -> None:
    """A legend outside the axes, where it hides nothing."""
    legend = ax.legend(
        list(entries.values()),
        list(entries),
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        frameon=False,
        handlelength=2.4,
        title=title,
        alignment="left",
        **options,
    )
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False)
    legend.get_title().set(color=ALARM, weight="bold")


def note_states(ax: Axes, shown: int, states: int) -> dict[str, Artist]:
    """A legend's entry that says so if some states have no panel."""
    return {f"{shown} of {states} states": ax.plot([], [], " ")[0]} if shown < states else {}


def warning_for(doubts: Sequence[str]) -> str:
    return "Incomplete: see the summary" if doubts else ""
