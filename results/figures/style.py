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
from matplotlib.ticker import MaxNLocator

from ...continuation import Axis
from ...continuation import Bifurcation as B

STABLE, MULTISTABLE, INK, ALARM = "#6FAEDB", "#2B6CA8", "#111111", "#D0021B"
DASHED, DOTTED, DASH_DOT = (0, (4, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5))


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
    B.DOMAIN_BOUNDARY: Look("edge of the domain", "|", "#555555", DASH_DOT),
    B.ESCAPE: Look("escape to infinity", "2", "#555555", DOTTED),
    B.UNDEFINED: Look("equations undefined", "1", "#555555", (0, (3, 1, 1, 1, 1, 1))),
    B.UNEXPLAINED: Look("unexplained change", "X", ALARM, DOTTED),
    B.CUSP: Look("cusp", "^"),
    B.BOGDANOV_TAKENS: Look("Bogdanov–Takens", "s"),
    B.BAUTIN: Look("Bautin", "o"),
    B.ZERO_HOPF: Look("zero-Hopf", "v"),
    B.DOUBLE_HOPF: Look("double Hopf", "D"),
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


def new_axes(rows: int = 1) -> list[Axes]:
    figure = Figure(figsize=(7.2, 4.6 if rows < 3 else 1.7 * rows), layout="constrained")
    return list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])


def label(side: Any, name: str) -> None:
    """Name the x or y axis. The user's text is never read as mathematics."""
    side.set_label_text(name, style="italic", fontsize="large", parse_math=False, usetex=False)


def lay_out(ax: Axes, side: str, axis: Axis, discrete: bool, limits: tuple[float, float]) -> None:
    ax.set(**{f"{side}scale": "log" if axis.log else "linear", f"{side}lim": limits})
    label(getattr(ax, f"{side}axis"), axis.parameter)
    if discrete and not axis.log:
        getattr(ax, f"{side}axis").set_major_locator(MaxNLocator(integer=True))


def legend_beside(ax: Axes, entries: Mapping[str, Artist], title: str = "") -> None:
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
    )
    for text in legend.get_texts():
        text.set(parse_math=False, usetex=False)
    legend.get_title().set(color=ALARM, weight="bold")


def warning_for(doubts: Sequence[str]) -> str:
    return "Incomplete: see the summary" if doubts else ""
