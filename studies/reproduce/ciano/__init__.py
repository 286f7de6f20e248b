"""Ciano, Ferrara and Guerrini (2022): an island's resource and population, with delays."""

from ..statements import Paper, statements_in
from . import fixed, overall, strong, weak

PAPER = Paper(
    name="Ciano, Ferrara and Guerrini",
    citation="T. Ciano, M. Ferrara and L. Guerrini (2022), Qualitative Analysis of a Model of "
    "Renewable Resources and Population with Distributed Delays. Mathematics 10, 1247. "
    "doi:10.3390/math10081247.",
    equations=("S′ = rS(1 − S/K) − αβL·S_{m}", "L′ = L(c + αβφ·S_{n})"),
    setting="S_{m} is the past of the resource S, averaged by a gamma kernel with mean T and shape "
    "m; the shape ∞ is a fixed delay. Below, k stands for αβφK, and other letters are the "
    "coefficients that the paper defines in each section. It gives no numbers, so the "
    "defaults are those of Brander and Taylor (1998), with time in decades.",
    models=("island",),
    statements=statements_in(overall, weak, strong, fixed),
    unchecked={
        "The proofs": "Their conclusions are tested, and their steps are not.",
        "Theorem 3, for two roots of f": "With f(0) < 0, that needs a double root, which no "
        "interval of T has.",
        "The history of Easter Island (section 1)": "It is not a statement about the model.",
    },
)
