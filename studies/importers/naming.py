"""Names in our language for those of another, which may be reserved or illegal here."""

import re
from collections.abc import Iterable

from ...kernels.language.functions import BUILT_INS
from ...kernels.language.names import folded, is_name

#: The words that a translation may write with their built-in meaning. A model's own name would
#: hide them.
RESERVED = frozenset(("t", "pi", "inf", "if", "and", "or", "not", "for", "in", "sum", *BUILT_INS))


class Names:
    """Gives each name of a file its own name here: the same one wherever that is possible.

    Parameters
    ----------
    sources
        All the names that the file defines, so that no new name takes the place of one of them.
    """

    def __init__(self, sources: Iterable[str]) -> None:
        sources = list(dict.fromkeys(sources))
        self._taken = {*RESERVED, *sources}
        #: The names that had to change, each with its new one.
        self.renamed = {
            name: self.fresh(name) for name in sources if name in RESERVED or name != _legal(name)
        }

    def __getitem__(self, source: str) -> str:
        return self.renamed.get(source, source)

    def fresh(self, wanted: str) -> str:
        """A name like `wanted` that nothing has yet, as for a total or a local parameter."""
        stem = _legal(wanted)
        name, count = (f"{stem}_" if stem in RESERVED else stem), 1
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name


def one_line(text: str, length: int = 200) -> str:
    """A file's free text, made fit for a title or for a comment among the equations."""
    plain = " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())
    return plain if len(plain) <= length else f"{plain[: length - 3]}..."


def _legal(name: str) -> str:
    if is_name(name) and name == folded(name) and all(k.isalpha() or k.isascii() for k in name):
        return name
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return plain if re.match(r"[A-Za-z_]", plain) else f"_{plain}"
