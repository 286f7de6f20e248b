"""SBML files of Levels 1 to 3, translated to our equations.

=========== ==========================================================================
screening   checks the XML
reading     makes a `network` of it with libSBML, and `formulas` of it with `mathml`
kinetics    gives the species their rates
system      sorts the symbols into parameters and states, and resolves starts and delays
feedback    finds the states to set aside, and the domain
totals      writes the conserved sums that `moieties` finds
writing     makes the text
=========== ==========================================================================
"""

from pathlib import Path

from ....kernels import InputError
from ..records import Imported


def translate_sbml(path: Path) -> Imported:
    """Raises `InputError`, with the line of the file, for whatever cannot be translated."""
    try:
        import libsbml  # noqa: F401
    except ImportError:
        raise InputError(
            "Reading SBML needs python-libsbml. Install it with: pip install 'hopfmap[sbml]'"
        ) from None
    from .translation import translated

    return translated(path)
