"""Follows a memo back to where it is made, and accounts for every use of it on the way."""

from __future__ import annotations

from typing import Any, NamedTuple

from .places import Place
from .tables import dict_entries, drop_checks, outermost_loops
from .tree import (
    ABSENT,
    Assign,
    Call,
    Const,
    Definition,
    If,
    Load,
    Node,
    Op,
    Repeats,
    Seq,
    Symbol,
    is_load,
    is_op,
)
from .unit import Unit


class Unsuitable(Exception):
    """The memo stays."""


def require(holds: object) -> None:
    if not holds:
        raise Unsuitable


def calls(caller: Definition, callee: Definition) -> list[Call]:
    return [own for own in caller.body.walk() if isinstance(own, Call) and own.callee is callee]


def statements(definition: Definition) -> list[Node]:
    """Those that are in no branch or loop."""

    def flattened(node: Node) -> list[Node]:
        return (
            [own for part in node.parts for own in flattened(part)] if type(node) is Seq else [node]
        )

    return flattened(definition.body.parts[0])


class OuterCall(NamedTuple):
    caller: Definition
    call: Call

    @staticmethod
    def of(function: Definition, unit: Unit) -> OuterCall:
        """The only call of a function from another."""
        others = [own for own in unit.definitions if own is not function]
        found = [OuterCall(own, call) for own in others for call in calls(own, function)]
        require(len(found) == 1)
        return found[0]

    @property
    def repeats(self) -> bool:
        return any(self.call in loop.walk() for loop in outermost_loops(self.caller.body))


class Origin:
    """What a function's memo starts as. Finding that changes nothing that the program does."""

    def __init__(self, unit: Unit, function: Definition, memo: Symbol, uses: list[Node]) -> None:
        self.unit = unit
        self.seeds: dict[Any, Any] = {}
        self.seed_stores: list[Node] = []
        self.fill: object = ABSENT
        """What the other entries hold, if it is a list."""
        self.variable: Symbol | None = None
        """What holds it outside the function, unless it is made for one call."""
        self.place: Place | None = None
        """Where it is, if that is outside the compiled code."""
        self.replacements: dict[Node, Node] = {}
        """With these it is never made. A list is replaced by its length, and a dict by `None`."""
        self._explained = set(uses)
        if memo in function.parameters:
            self._trace_parameter(function, memo)
        else:
            self._trace(memo)

    def _trace_parameter(self, function: Definition, memo: Symbol) -> None:
        index = function.parameters.index(memo)
        given = OuterCall.of(function, self.unit).call.parts[index]
        passed = [call.parts[index] for call in calls(function, function)]
        self._explained.update([given, *passed])
        made = self._prologue(function, memo)
        if made and isinstance(given, Const) and given.value is None:
            self._made_by(made)
        elif made and dict_entries(made) != []:
            raise Unsuitable
        elif isinstance(given, Load):
            self._trace(given.symbol)
        else:
            self._made_by(given)
        # A memo that is the parameter's default need not be passed on.
        holders = [memo, self.variable] if self.variable and self.fill is ABSENT else [memo]
        require(all(any(is_load(own, holder) for holder in holders) for own in passed))
        if self.fill is ABSENT:
            self.replacements.update({own: Const(None) for own in [given, *passed]})
        self._require_explained(memo)

    def _prologue(self, function: Definition, memo: Symbol) -> Node | None:
        """What `if memo is None: memo = ...` makes, or `memo = memo or ...`."""
        assignments = self.unit.assignments(memo)
        if not assignments:
            return None
        require(len(assignments) == 1)
        for statement in statements(function):
            made = _made_when_missing(statement, memo)
            if made is not None:
                self._explained.update(statement.walk())
                if dict_entries(made) is not None:
                    self.replacements[statement] = Seq()
                return made
            require(not any(getattr(own, "symbol", None) is memo for own in statement.walk()))
        raise Unsuitable

    def _trace(self, variable: Symbol) -> None:
        self.variable = variable
        if variable.owner is None:
            self.place, contents = self.unit.outside.inputs[variable]
            if not isinstance(contents, dict):
                raise Unsuitable
            self.seeds = contents.copy()
        else:
            assignments = self.unit.assignments(variable)
            steps = statements(variable.owner)
            require(len(assignments) == 1 and assignments[0] in steps)
            require(variable not in variable.owner.parameters)
            self._made_by(assignments[0].parts[0])
            for statement in steps[steps.index(assignments[0]) + 1 :]:
                if any(isinstance(node, Call) for node in statement.walk()):
                    break
                self._add_seeds(statement, variable)
        self._require_explained(variable)

    def _add_seeds(self, statement: Node, variable: Symbol) -> None:
        if is_op(statement, "set_item") and is_load(statement.parts[1], variable):
            value, memo, key = statement.parts
            if isinstance(value, Const) and isinstance(key, Const):
                self.seeds[key.value] = value.value
                self.seed_stores.append(statement)
                self._explained.add(memo)

    def _made_by(self, node: Node) -> None:
        entries = dict_entries(node)
        if entries is not None:
            self.seeds = {key: _constant(value) for key, value in entries}
            self.replacements[node] = Const(None)
            return
        require(isinstance(node, Repeats) or is_op(node, "repeat_item"))
        fill, count = (node.element(), node.count) if isinstance(node, Repeats) else node.parts
        self.fill = _constant(fill)
        self.replacements[node] = Op("as_index", node.site, count)

    def _require_explained(self, symbol: Symbol) -> None:
        for definition in self.unit.definitions:
            drop_checks(definition.body, symbol)
            loads = [node for node in definition.body.walk() if is_load(node, symbol)]
            require(self._explained.issuperset(loads))


def _constant(node: Node) -> object:
    if not isinstance(node, Const):
        raise Unsuitable
    return node.value


def _sole(node: Node) -> Node:
    return _sole(node.parts[0]) if type(node) is Seq and len(node.parts) == 1 else node


def _truth_when_missing(test: Node, memo: Symbol) -> bool | None:
    """The truth of a test that only tells whether a variable is `None`, or is false."""
    constants = [part.value for part in test.parts if isinstance(part, Const)]
    if isinstance(test, If) and constants == [False, True]:
        inner = _truth_when_missing(test.parts[0], memo)
        return None if inner is None else not inner
    if is_op(test, "is_kind", "==") and is_load(test.parts[0], memo):
        return True if constants in ([None], ["none"]) else None
    return False if is_load(test, memo) else None


def _made_when_missing(statement: Node, memo: Symbol) -> Node | None:
    """The value that a statement gives a variable just when that is missing."""
    is_assignment = isinstance(statement, Assign) and statement.symbol is memo
    choice = statement.parts[0] if is_assignment else statement
    match choice.parts:
        case [Assign(symbol=saved, parts=[first]), If(parts=[test, kept, made])] if is_assignment:
            # `memo or ...` saves its first operand.
            is_or = type(choice) is Seq and is_load(test, saved) and is_load(kept, saved)
            return made if is_or and is_load(first, memo) else None
    truth = _truth_when_missing(choice.parts[0], memo) if isinstance(choice, If) else None
    if truth is None:
        return None
    made = _sole(choice.parts[1 if truth else 2])
    other = _sole(choice.parts[2 if truth else 1])
    if is_assignment:
        return made if is_load(other, memo) else None
    is_made = isinstance(made, Assign) and made.symbol is memo
    return made.parts[0] if is_made and type(other) is Seq and not other.parts else None
