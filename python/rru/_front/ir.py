"""Functions of the IR as plain tuples, which `python/src/assemble.rs` reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .kinds import NOTHING, Operand, Type, Value
from .source import Site

Node = tuple[str, Any, Sequence[Operand], Sequence[int], Site | None, Sequence[int]]
"""A kind, a detail, the operands, the variables that it assigns, its site, and its edges."""

DEAD = -1
"""The edge of a route that is never taken. Nothing is written on it."""

UNREACHABLE: Node = "raise", "SystemError: rru met a value of a kind it ruled out", (), (), None, ()
FAIL: Node = "fail", "", (), (), None, ()


class Function:
    """It is written from its first node on. `at` is the open edge."""

    def __init__(self, title: str, site: Site | None, is_library: bool) -> None:
        self.title = title
        self.site = site
        self.is_library = is_library
        self.memoises: Function | None = None
        self.start([], 0)

    def start(self, inputs: list[str], outputs: int) -> None:
        """Forgets what has been written."""
        self.inputs = len(inputs)
        self.outputs = outputs
        self.variables: list[str | None] = [*inputs]
        self.nodes: list[Node] = []
        self.at = self.label()

    def label(self, node: Node = UNREACHABLE) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def variable(self, name: str | None = None) -> int:
        self.variables.append(name)
        return len(self.variables) - 1

    def end(self, kind: str, detail: str, values: Sequence[Value], site: Site | None) -> None:
        """Ends the route."""
        if self.at != DEAD:
            self.nodes[self.at] = kind, detail, [own.operand for own in values], (), site, ()
        self.at = DEAD

    def goto(self, target: int) -> None:
        if self.at != DEAD:
            self.nodes[self.at] = "goto", "", (), (), None, (target,)
        self.at = DEAD

    def copy(self, variable: int, value: Value) -> None:
        self._step("copy", "", [value], [variable], None, ())

    def compute(
        self, kind: str, detail: str, values: Sequence[Value], type_: Type, site: Site | None
    ) -> Value:
        if self.at == DEAD:
            return NOTHING
        variable = self.variable()
        self._step(kind, detail, values, [variable], site, ())
        return Value(variable, type_)

    def fork(
        self,
        kind: str,
        detail: Any,
        values: Sequence[Value],
        site: Site | None,
        types: Sequence[Type] = (),
    ) -> tuple[list[Value], int]:
        """Writes a test or a call, and goes on along its first edge. Gives what it assigns there,
        and its second edge."""
        if self.at == DEAD:
            return [NOTHING for _ in types], DEAD
        variables = [self.variable() for _ in types]
        # Python's functions never fail, but only a call that would pass a failure on is a tail call.
        second = self.label(FAIL if kind == "call" else UNREACHABLE)
        self._step(kind, detail, values, variables, site, (second,))
        return list(map(Value, variables, types)), second

    def needed_nodes(self) -> list[Node]:
        """Without the copies and the tuples that nothing reads. Their readers are written later."""
        nodes = self.nodes[:]
        reads = Counter(own for node in nodes for own in node[2] if isinstance(own, int))
        for index in reversed(range(len(nodes))):
            kind, _, operands, assigned, _, edges = nodes[index]
            if kind in ("copy", "build") and not reads[assigned[0]]:
                reads.subtract(own for own in operands if isinstance(own, int))
                nodes[index] = "goto", "", (), (), None, edges
        return nodes

    def _step(
        self,
        kind: str,
        detail: Any,
        values: Sequence[Value],
        assigned: list[int],
        site: Site | None,
        others: tuple[int, ...],
    ) -> None:
        if self.at != DEAD:
            following = self.label()
            operands = [value.operand for value in values]
            self.nodes[self.at] = kind, detail, operands, assigned, site, (following, *others)
            self.at = following


class Written:
    """A function with its callees and its sites as numbers."""

    def __init__(self, function: Function, program: Program) -> None:
        self.title = function.title
        self.site = program.site(function.site)
        self.is_library = function.is_library
        self.memoises = function.memoises and program.number(function.memoises)
        self.inputs = function.inputs
        self.outputs = function.outputs
        self.variables = function.variables
        self.nodes = [
            (
                kind,
                str(program.number(detail)) if kind == "call" else detail,
                operands,
                assigned,
                program.site(site or function.site),
                edges,
            )
            for kind, detail, operands, assigned, site, edges in function.needed_nodes()
        ]


class Program:
    """An entry, and the functions that it reaches."""

    def __init__(self, entry: Function) -> None:
        self.sites: dict[Site | None, int] = {}
        self._numbers = {entry: 0}
        self._reached = [entry]
        # The list grows as it is read.
        self.functions = [Written(function, self) for function in self._reached]

    def number(self, function: Function) -> int:
        if function not in self._numbers:
            self._numbers[function] = len(self._reached)
            self._reached.append(function)
        return self._numbers[function]

    def site(self, site: Site | None) -> int:
        return self.sites.setdefault(site, len(self.sites))
