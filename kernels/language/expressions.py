"""Read one expression into the graph. The operators are in `arithmetic`, and these are the atoms.

atom  = number | "(" value ")" | entry [time] | name "(" value {"," value} ")"
      | "if" "(" condition "," value "," value ")" | ("sum" | "min" | "max") "(" value loop ")"
entry = name ["[" sum {"," sum} "]"] {"'"}
"""

from functools import partial, reduce

from ..delays.families import NOTATIONS
from ..errors import InputError
from . import typography, unknown
from .arithmetic import DEEP
from .delayed import distributed, neutral, shifted
from .functions import BUILT_INS, choice
from .graph import ZERO, Node
from .loops import Loops
from .scope import CONSTANTS, Function, NotYetReadError, entry_name
from .tokens import Kind, Token


class Reader(Loops):
    #: The name of the derivative that this equation is solved for, and a leaf that stands for it.
    highest: tuple[str, int] | None = None
    #: What a family's bare name stands for, where a statement is made of each of its members.
    member: tuple[int, ...] = ()

    def atom(self) -> int:
        token = self.next
        if self.take("("):
            node = self.value()
            self.expect(")", "a closing ')'")
            return node
        if token.kind not in (Kind.NUMBER, Kind.NAME):
            found = f"'{token.text}'" if token.text else "nothing more"
            hint = " Group with round brackets." if token.text == "[" else ""
            raise self.error(
                token, f"Expected a number, a name or '(' here, but found {found}.{hint}"
            )
        self.position += 1
        if token.kind is Kind.NUMBER:
            return self.number(token, token.text)
        is_value = token.text in self.local or self.scope.knows(token.text)
        if self.next.text == "(" and not (is_value and self._is_at_time(token.text)):
            self.depth += DEEP
            node = self._call(token)
            self.depth -= DEEP
            return node
        return self._entry(token) if is_value else self._word(token)

    def _is_at_time(self, name: str) -> bool:
        """Whether the next brackets hold a time. A built-in's hold one only as x(t - d)."""
        time = self.scope.time or "t"
        if self.ahead(1) == time or name in BUILT_INS:
            return self.ahead(1) == time
        self.position += 1
        inside = self.tokens[self.position : self.find()]
        is_call = name in NOTATIONS and self.find(",") < self.find()
        self.position -= 1
        return (
            not is_call and name in self.scope.states and any(each.text == time for each in inside)
        )

    def _entry(self, token: Token) -> int:
        scope, stem = self.scope, token.text
        is_family = stem not in self.local and (stem in scope.families or stem in scope.lists)
        index, primes = (self.index() or self.member) if is_family else (), 0
        while self.take("'"):
            primes += 1
        name = entry_name(stem, index, primes)
        at_time = self.next.text in ("(", "[") and self._is_at_time(name)
        is_highest = primes and name not in scope.states and name[:-1] in scope.states
        if at_time and is_highest and not scope.is_map and self.ahead(2) not in (")", "]"):
            return neutral(self, token, scope.names[name[:-1]])
        node = self._value_of(token, name, index)
        if at_time:
            is_constant = node in scope.parameter_at or stem in scope.lists
            return shifted(self, token, name, node, is_constant and name not in scope.pending)
        if self.next.text in ("(", "["):
            raise self.error(token, unknown.not_a_function(scope, name, self.next.text))
        return node

    def _value_of(self, token: Token, name: str, index: tuple[int, ...]) -> int:
        scope = self.scope
        if name in self.local:
            return self.local[name]
        if self.highest and name == self.highest[0]:
            return self.highest[1]
        if name in scope.names:
            return scope.names[name]
        if name in scope.pending:
            raise NotYetReadError(name)
        entries = scope.lists.get(token.text)
        if entries is not None and entries.ndim == len(index) and not name.endswith("'"):
            inside = all(1 <= k <= size for k, size in zip(index, entries.shape, strict=True))
            if inside:
                return self.graph.number(entries[tuple(k - 1 for k in index)])
        raise self.error(token, unknown.entry(scope, token.text, index, name))

    def _word(self, token: Token) -> int:
        """A name that the user has not defined."""
        name, scope = token.text, self.scope
        if name == scope.time:
            return self.graph.add(Node("time"))
        if value := CONSTANTS.get(name) or typography.fraction(name):
            return self.graph.number(value)
        stem = name.removesuffix(f"_{scope.time}")
        if scope.is_map and stem != name and scope.knows(stem):
            return self._entry(token._replace(text=stem))
        raise self.error(token, unknown.name(scope, name))

    def _call(self, token: Token) -> int:
        name, scope = token.text, self.scope
        if name in scope.functions and name not in self.local:
            return self._expanded(token, scope.functions[name])
        if name in NOTATIONS:
            return distributed(self, token, NOTATIONS[name])
        if name in BUILT_INS:
            function = BUILT_INS[name]
            if "..." in function.arguments and (nodes := self._over_range()) is not None:
                if not nodes:
                    raise self.error(token, f"This {name} has an empty range. Lengthen it.")
                return function.build(self.graph, *nodes)
            nodes = self._arguments()
            if not function.takes(len(nodes)):
                raise self._wrong_count(token, function.arguments, len(nodes))
            return self.finite(token, function.build(self.graph, *nodes))
        if name == "if" and self.take("("):
            return self._choice()
        if name == "sum":
            if (nodes := self._over_range()) is None:
                raise self.error(token, "A sum needs a range, as in sum(x[j] for j in 1..N).")
            return self.finite(token, reduce(partial(self.graph.apply, "+"), nodes, ZERO))
        if name in self.local or scope.knows(name):
            raise self.error(token, unknown.not_a_function(scope, name, "("))
        is_delayed = self.ahead(1) == "t" and not unknown.is_like_function(scope, name)
        raise self.error(token, (unknown.name if is_delayed else unknown.function)(scope, name))

    def _arguments(self) -> list[int]:
        self.take("(")
        nodes = [self.value()]
        while self.take(","):
            nodes.append(self.value())
        self.expect(")", "a closing ')'")
        return nodes

    def _wrong_count(self, token: Token, arguments: tuple[str, ...], given: int) -> InputError:
        count = (
            "two or more"
            if "..." in arguments
            else "one"
            if len(arguments) == 1
            else len(arguments)
        )
        return self.error(
            token,
            f"{token.text} takes {count} argument{'s' * (len(arguments) > 1)}, "
            f"but has {given} here. "
            f"Write {token.text}({', '.join(arguments)}).",
        )

    def _expanded(self, token: Token, function: Function) -> int:
        nodes = self._arguments()
        if len(nodes) != len(function.arguments):
            raise self._wrong_count(token, function.arguments, len(nodes))
        self.spend(token, function.size)
        self.scope.spent -= function.size - len(function.body)  # what it calls counts itself
        body = Reader(function.source, function.body, self.scope)
        body.local = dict(zip(function.arguments, nodes, strict=True))
        body.depth, body.repeats, body.highest = self.depth, self.repeats, self.highest
        return body.whole()

    def _choice(self) -> int:
        """A part that the indices rule out is not read, so it may have an index out of range."""
        truth = self.condition()
        decided, parts = self.decided(truth), []
        for wanted in (1, 0):
            self.expect(",", "',', as in if(x > a, p, q),")
            if decided in (None, wanted):
                parts.append(self.value())
            else:
                self.position = self.find(",")
        self.expect(")", "a closing ')', as in if(x > a, p, q),")
        return choice(self.graph, truth, *parts) if decided is None else parts[0]

    def _over_range(self) -> list[int] | None:
        """The values in the brackets that come next, if those hold a loop."""
        start = self.position = self.position + 1
        self.position, nodes = self.find("for", ","), []
        if self.next.text != "for" or self.position == start or self.ahead(2) != "in":
            self.position = start - 1
            return None
        for _ in self.loop(self.position - start + 1):
            self.position = start
            nodes.append(self.value())
            self.expect("for", "'for'")
        self.expect(")", "a closing ')'")
        return nodes
