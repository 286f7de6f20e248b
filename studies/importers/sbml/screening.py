"""Look through the XML before libSBML does.

libSBML expands entities and recurses without a bound. It also reads some faulty MathML without a
word: ``<cn>1,5</cn>`` as 1, and the parts of a ``piecewise``, a root or a logarithm by their places
alone.
"""

import codecs
import re
from pathlib import Path
from xml.parsers import expat

from ....kernels import InputError
from ..naming import one_line

#: Most of a file is annotation, so this is more than a study may have.
FILE_BYTES = 20_000_000
#: Some programs write a long sum as nested pairs. libSBML's stack holds this many levels.
XML_DEPTH = 1000
#: libSBML turns a flat sum into nested pairs too, in a time that grows as their square.
MATH_ELEMENTS = 10_000

_MATHML = "http://www.w3.org/1998/Math/MathML"
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\A\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_WHOLE, _DECIMAL = r"[+-]?[0-9]+", r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_REAL = rf"{_DECIMAL}(?:[eE]{_WHOLE})?|[+-]?(?i:inf|nan)"
#: The text of each type of number, with a bar for its <sep/>.
_NUMBERS = {
    "real": _REAL,
    "integer": _WHOLE,
    "rational": rf"{_WHOLE}\s*\|\s*{_WHOLE}",
    "e-notation": rf"(?:{_REAL})\s*\|\s*{_WHOLE}",
}
_QUALIFIERS = {"root": "degree", "log": "logbase"}
_NO_TEXT = ("math", "apply", "piecewise", "piece", "otherwise", *_QUALIFIERS.values())
#: These say nothing of how a model behaves.
DESCRIPTIVE = ("layout", "render", "groups")


def screened(path: Path) -> tuple[str, dict[str, int]]:
    """The text less its descriptive packages, with its lines in place, and where each started."""
    text = _decoded(path)
    declared = _DECLARATION.match(text)
    head = declared[0] if declared else ""
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * head.count("\n") + text[len(head) :]
    screen = _Screen()
    try:
        screen.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"This is not well-formed XML: {expat.ErrorString(error.code)}. "
            "Correct it, or export the model again.",
            line=error.lineno,
        ) from None
    data, kept, start = text.encode(), list[bytes](), 0
    for first, stop in zip(screen.cuts[::2], screen.cuts[1::2], strict=True):
        kept += [data[start:first], re.sub(rb"[^\r\n]+", b" ", data[first:stop])]
        start = stop
    return b"".join([*kept, data[start:]]).decode(), screen.packages


def _decoded(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror}. Check its path.") from None
    if len(data) > FILE_BYTES:
        raise InputError(
            f"An SBML file may have {FILE_BYTES:,} bytes, and this has more. "
            "Export it without its annotations and its layout."
        )
    if data.startswith((b"PK\3\4", b"\x1f\x8b")):
        raise InputError("This file is an archive. Unpack it, and give the SBML file in it.")
    declared = _ENCODING.match(data)
    encoding = declared[1].decode() if declared else "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif not encoding.lower().startswith(("iso", "latin", "windows", "cp")):
        encoding = "utf-8-sig"
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            "This is not text in the encoding that it declares. Save it as UTF-8.",
            line=data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        ) from None


def _is_qualified(operator: str, *rest: str) -> bool:
    """Whether any degree or base stands where libSBML takes it to be."""
    arguments = rest[1:] if rest[:1] == (_QUALIFIERS.get(operator),) else rest
    has_stray = not set(arguments).isdisjoint(_QUALIFIERS.values())
    return not has_stray and (operator not in _QUALIFIERS or len(arguments) == 1)


class _Screen:
    def __init__(self) -> None:
        self.packages: dict[str, int] = {}
        #: The open elements, each with the names of its children so far.
        self.open: list[tuple[str, list[str]]] = []
        #: How many of them are notes or annotations, which may hold anything.
        self.free = 0
        #: The bytes at which descriptive parts start and stop, and the depth of one that is open.
        self.cuts, self.cut_depth = list[int](), 0
        self.math_elements, self.number_type, self.number = 0, "", list[str]()
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.StartDoctypeDeclHandler = self._doctype

    def _error(self, message: str) -> InputError:
        return InputError(message, line=self.parser.CurrentLineNumber)

    def _doctype(self, _: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system or public or has_subset:
            raise self._error(
                "This DOCTYPE can define entities or name other files, and SBML needs neither. "
                "Remove it, and write out any entities."
            )

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        space, _, tag = qualified.rpartition(" ")
        self._close_cut()
        if self.open:
            self.open[-1][1].append(tag)
        elif tag != "sbml":
            raise self._error(
                f"This XML is <{one_line(tag, 60)}>, not <sbml>. Export the model as SBML."
            )
        self.open.append((tag, []))
        if len(self.open) > XML_DEPTH:
            raise self._error(f"The XML is nested more than {XML_DEPTH:,} deep. Flatten it.")
        self.free += tag in ("notes", "annotation", "annotation-xml", "message")
        if space == _MATHML:
            self._count_math(tag)
        if self.free:
            return
        if tag == "cn":
            self.number_type, self.number = attributes.get("type", "real"), []
            if attributes.get("base", "10") != "10":
                raise self._error("This number is not in base 10. Write it as a decimal.")
        elif tag == "sep":
            self.number.append("|")
        for each in (qualified, *attributes):
            if (found := _PACKAGE.match(each)) and not each.endswith(" required"):
                self._package(found[1], each.rpartition(" ")[2])
        if _PACKAGE.match(space) and len(self.open) > 1 and len(self.cuts) % 2 == 0:
            self.cuts.append(self.parser.CurrentByteIndex)
            self.cut_depth = len(self.open)

    def _close_cut(self) -> None:
        """A part stops at the first tag after its own."""
        if len(self.cuts) % 2 and len(self.open) < self.cut_depth:
            self.cuts.append(self.parser.CurrentByteIndex)

    def _count_math(self, tag: str) -> None:
        is_outermost = tag == "math" and sum(each == "math" for each, _ in self.open) == 1
        self.math_elements = 0 if is_outermost else self.math_elements + 1
        if self.math_elements > MATH_ELEMENTS:
            raise self._error(
                f"This formula has more than {MATH_ELEMENTS:,} elements. "
                "Give its parts rules of their own."
            )

    def _package(self, package: str, part: str) -> None:
        if package not in DESCRIPTIVE:
            remedy = "Flatten the model first" if package == "comp" else "Export it as core SBML"
            raise self._error(
                f"'{one_line(part, 60)}' belongs to the SBML package '{package:.60}', which is not "
                f"supported. {remedy}."
            )
        self.packages.setdefault(package, self.parser.CurrentLineNumber)

    def _text(self, text: str) -> None:
        if self.open and self.open[-1][0] == "cn":
            self.number.append(text)
        elif self.open and self.open[-1][0] in _NO_TEXT and text.strip() and not self.free:
            raise self._error(f"'{one_line(text, 60)}' stands bare. Put it in <cn> or in <ci>.")

    def _end(self, _: str) -> None:
        self._close_cut()
        tag, children = self.open.pop()
        if self.free:
            self.free -= tag in ("notes", "annotation", "annotation-xml", "message")
        elif tag == "cn":
            text = "".join(self.number).strip()
            if not re.fullmatch(_NUMBERS.get(self.number_type, _REAL), text):
                raise self._error(
                    f"'{one_line(text, 60)}' is no number of the type "
                    f"'{one_line(self.number_type, 20)}'. Write it like <cn>1.5</cn>."
                )
        elif tag == "apply" and children and not _is_qualified(*children):
            raise self._error(
                "A <degree> or a <logbase> must follow <root/> or <log/> at once, and then comes "
                "one argument. Put this formula in that form."
            )
        elif (tag == "piecewise" and "otherwise" in children[:-1]) or (
            len(children) != {"piece": 2, "otherwise": 1}.get(tag, len(children))
        ):
            raise self._error(
                "A piecewise is pieces, each a value and a condition, and then at most one "
                "otherwise, with a value. Put this one in that form."
            )
