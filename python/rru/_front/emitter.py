"""What the lowerings of control and of operations have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

from .ir import DEAD, Function
from .kinds import BOOL, FALSE, INT, NUMBER, TRUE, Inference, Type, Value, integer, only, tags
from .routes import Join, Sink, Variables, narrowed
from .source import Site
from .tree import UNBOUND, Definition, Node

T = TypeVar("T")

MARKERS: dict[str, list[object]] = {
    "none": [None],
    "bool": [True, False],
    "unbound": [UNBOUND],
    "absent": ["absent"],
}
IR_TYPES = {"int": "Integer", "float": "Float", "list": "Array"}


class Context:
    """One copy of a definition's body. It keeps the cells and the kinds of that copy's nodes from
    one lowering to the next."""

    def __init__(self, definition: Definition, parent: Context | None) -> None:
        self.definition = definition
        self.parent = parent
        self._kept: dict[object, Any] = {}

    def kept(self, key: object, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        found: T = self._kept[key]
        return found

    def is_within(self, definition: Definition) -> bool:
        return self.definition is definition or bool(
            self.parent and self.parent.is_within(definition)
        )


class Emitter(ABC):
    """Writes one body into a function of the IR."""

    def __init__(
        self, inference: Inference, function: Function, context: Context, site: Site | None
    ) -> None:
        self.inference = inference
        self.function = function
        self.context = context
        self.caller_site = site
        self.variables: Variables = {}

    @abstractmethod
    def call_library(self, name: str, node: Node, values: list[Value], sink: Sink) -> None: ...

    def site(self, node: Node) -> Site | None:
        return node.site or self.caller_site

    def result(self, write: Callable[[Sink], None]) -> Value:
        """The one value of code that assigns no variable."""
        join = Join(self.function)
        variables = self.variables
        write(lambda _, value: join.take({}, value))
        self.variables = variables
        return join.finish(frozenset())[1]

    def give(self, sink: Sink, value: Value) -> None:
        if self.function.at != DEAD:
            sink(self.variables, value)

    def decide(self, sink: Sink, kind: str, detail: str, values: list[Value], node: Node) -> None:
        """Writes a test, and gives a bool on each of its edges."""
        variables = self.variables
        _, no = self.function.fork(kind, detail, values, self.site(node))
        self.give(sink, TRUE)
        self.function.at = no
        self.variables = variables
        self.give(sink, FALSE)

    def split(self, value: Value, wanted: Type, sink: Sink) -> None:
        """Gives whether a value has one of these kinds. No test is written if its type says."""
        others = value.type - wanted
        if not wanted or not others:
            if value.type:
                self.give(sink, TRUE if wanted else FALSE)
            self.function.at = DEAD
            return
        # A tuple has no test of its own, and is what is left when the others have failed.
        is_inverse = "tuple" in tags(wanted) or (
            "tuple" not in tags(others) and len(tags(others)) < len(tags(wanted))
        )
        function = self.function
        passed = Join(function)
        for tag in sorted(tags(others if is_inverse else wanted)):
            tests: list[tuple[str, str, list[Value], list[Type]]]
            if tag in MARKERS:
                tests = [("same", "", [value, Value((own,), BOOL)], []) for own in MARKERS[tag]]
            elif tag in IR_TYPES:
                tests = [("is", IR_TYPES[tag], [value], [])]
            else:
                tests = [("unpack", "dict", [value], [INT] * 3)]
            for kind, detail, operands, fields in tests:
                _, failed = function.fork(kind, detail, operands, None, fields)
                passed.take({})
                function.at = failed
        failed = function.at
        passed.finish(frozenset())
        edges = [failed, function.at] if is_inverse else [function.at, failed]
        variables = self.variables
        for edge, type_, truth in zip(edges, [wanted, others], [TRUE, FALSE], strict=True):
            function.at = edge
            self.variables = narrowed(variables, value, type_)
            self.give(sink, truth)

    def truth(self, value: Value, node: Node, sink: Sink) -> None:
        """Gives the constant `True` or `False` on each route."""
        if not isinstance(value.operand, int):
            self.give(sink, TRUE if value.constant else FALSE)
        elif value.type == BOOL:
            self.decide(sink, "same", "", [value, TRUE], node)
        elif value.type <= NUMBER:
            self.decide(sink, "compare", "Ne", [value, integer(0)], node)
        else:
            variables = self.variables
            not_none = narrowed(variables, value, value.type - only(value.type, "none"))

            def take(_: Variables, truth: Value) -> None:
                sink(not_none if truth.constant else variables, truth)

            self.call_library("truth", node, [value], take)

    def number(self, value: Value, node: Node) -> Value:
        """The same value, but 0 or 1 for a bool."""
        if not value.type & BOOL:
            return value
        if not isinstance(value.operand, int):
            return integer(int(value.constant))
        return self.result(lambda sink: self.call_library("without_bool", node, [value], sink))
