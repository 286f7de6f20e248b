"""Mukherji: when a predator and its prey can cycle."""

from ..statements import Paper, statements_in
from . import applications, basic, example, general

PAPER = Paper(
    name="Mukherji",
    citation="A. Mukherji, The Possibility of Cyclical Behavior in a Class of Dynamic Models.",
    equations=("x′ = x·M(x, y)", "y′ = y·N(x, y)"),
    setting="x is the prey and y the predator. Condition P1 is M(0, 0) > 0 ≥ N(0, 0), M_{y} < 0 "
    "and N_{x} > 0. P2 is M_{x} ≤ 0 and N_{y} ≤ 0. P3 makes these two strict, and bounds the "
    "growth of both species. The equilibria are E_{1} (no species), E_{2} (prey alone) and E_{3} "
    "(both). Two claims bear the number 2, and none the number 5. The paper gives values for "
    "figures 1, 2 and 4; all other defaults are chosen here.",
    models=(
        *("lotka-volterra", "logistic-prey", "kolmogorov-linear", "kolmogorov-saturating"),
        *("goodwin", "flaschel", "brander-taylor", "rosenzweig-macarthur", "holling-tanner"),
    ),
    statements=statements_in(basic, general, applications, example),
    unchecked={
        "Claims 8 to 13 and remarks 1 to 3, in full": "They speak of all functions M and N of a "
        "class. A computation can refute them, or confirm them for the members tried, and no more.",
        "The figures, point by point": "The text gives no starting points, and no values for "
        "figure 3. Each is drawn anew and tested against the text, not against the printed image.",
        "The invariant triangle of remark 2": "The engine proves only rectangles invariant. The "
        "remark's conclusion is tested.",
        "P1 for Hsu and Huang's system": "It needs N(0, 0), which that system does not define.",
        "Flaschel's conditions on the Jacobian": "The paper judges them to be demanding, which is "
        "not a numerical statement.",
        "The history of Easter Island, and the comparison with Kolmogorov and Freedman": "They "
        "are about other sources, not about the models.",
    },
)
