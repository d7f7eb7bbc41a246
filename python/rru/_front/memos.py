"""Takes a memo out of a function, and has the runtime remember its answers instead.

    if n in memo:
        return memo[n]
    memo[n] = f(n - 1, memo) + f(n - 2, memo)
    return memo[n]

touches one entry, which here becomes a local variable. It starts as the memo did, so seeds such as
`{0: 0, 1: 1}` still count. That gives the same answers if the key decides the answer, if each call
returns what it stores (see `memo_paths`), and if nothing else reads the memo.
"""

from __future__ import annotations

from typing import Any

from .memo_paths import entry_key, memo_operand, only_remembers
from .places import is_immutable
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
    both,
    holding,
    is_kind,
    is_load,
    is_op,
    unless,
)
from .unit import Unit
from .windows import needs

MAX_LISTED_SEEDS = 8


class Unsuitable(Exception):
    """The memo stays."""


def require(holds: object) -> None:
    if not holds:
        raise Unsuitable


def apply(unit: Unit, rejected: set[object]) -> None:
    for index, function in enumerate(unit.definitions):
        stores = (node.parts[1] for node in function.body.walk() if is_op(node, "set_item"))
        symbols = {node.symbol for node in stores if isinstance(node, Load)}
        symbols &= {*function.parameters, *function.captures}
        if len(symbols) != 1 or function.writes or ("memo", index) in rejected:
            continue
        try:
            memo = Memo(unit, function, symbols.pop())
        except Unsuitable:
            continue
        memo.remove()
        function.table = "memo", index


class Memo:
    """Making one changes nothing that the function does."""

    def __init__(self, unit: Unit, function: Definition, symbol: Symbol) -> None:
        self.unit = unit
        self.function = function
        self.symbol = symbol
        self.seeds: dict[Any, Any] = {}
        self.fill: object = ABSENT
        """What the other entries hold, if it is a list."""
        self.replacements: dict[Node, Node] = {}
        self.snapshot: dict[Any, Any] | None = None
        self.is_shared = False
        """Whether it serves several calls from outside the function."""
        drop_checks(function.body, symbol)
        self.calls = self._calls(function)
        self.accesses = [
            node
            for node in function.body.walk()
            if (own := memo_operand(node)) and is_load(own, symbol)
        ]
        self.explained: set[Node | None] = {memo_operand(node) for node in self.accesses}
        self.keys = self._key()
        if symbol in function.parameters:
            self._trace_parameter()
        else:
            self._trace(symbol, Load(symbol))
        self._check_key_decides()
        require(only_remembers(function, symbol))
        require(is_immutable(tuple(self.seeds.items())))
        require(len(self.seeds) <= MAX_LISTED_SEEDS or self._dense_range())

    def _calls(self, caller: Definition) -> list[Call]:
        nodes = caller.body.walk()
        return [node for node in nodes if isinstance(node, Call) and node.callee is self.function]

    def _assignments(self, symbol: Symbol) -> list[Assign]:
        nodes = (node for own in self.unit.definitions for node in own.body.walk())
        return [node for node in nodes if isinstance(node, Assign) and node.symbol is symbol]

    def _key(self) -> list[Symbol]:
        """The parameters that make up the key, which is the same at every access."""
        keys = set()
        for access in self.accesses:
            key = entry_key(access)
            if isinstance(key, Load) and key.symbol not in self.function.parameters:
                assignments = self._assignments(key.symbol)
                require(
                    len(assignments) == 1 and assignments[0] in self.function.body.parts[0].parts
                )
                key = assignments[0].parts[0]
            self.is_tuple = is_op(key, "tuple")
            parts = key.parts if self.is_tuple else [key]
            keys.add((self.is_tuple, *(getattr(part, "symbol", None) for part in parts)))
            require(all(isinstance(part, Load) for part in parts))
        require(len(keys) == 1)
        symbols: list[Any] = list(keys.pop()[1:])
        require(
            all(own in self.function.parameters and not self._assignments(own) for own in symbols)
        )
        return symbols

    def _check_key_decides(self) -> None:
        """Whatever else the answer depends on must stay the same for as long as the memo lives."""
        function = self.function
        for index, parameter in enumerate(function.parameters):
            if parameter is not self.symbol and parameter not in self.keys:
                require(not self.is_shared and not self._assignments(parameter))
                require(all(is_load(call.parts[index], parameter) for call in self.calls))
                self._outer_call()
        for captured in function.captures - {self.symbol}:
            require(self.unit.is_settled(captured))
            lives_as_long = captured.owner in (None, self.symbol.owner)
            require(lives_as_long or not self.is_shared and self.symbol in function.parameters)

    def _outer_call(self) -> tuple[Definition, Call]:
        """The only call from another function, which no loop repeats and the function cannot reach."""
        others = [own for own in self.unit.definitions if own is not self.function]
        calls = [(own, call) for own in others for call in self._calls(own)]
        require(len(calls) == 1)
        caller, call = calls[0]
        self.is_shared |= any(call in loop.walk() for loop in outermost_loops(caller.body))
        self.is_shared |= self.symbol.owner not in (self.function, caller)
        return caller, call

    def _trace_parameter(self) -> None:
        """Follows a memo that is passed from call to call back to where it is made."""
        index = self.function.parameters.index(self.symbol)
        _, outer = self._outer_call()
        given = outer.parts[index]
        for call in self.calls:
            passed = call.parts[index]
            if isinstance(given, Load) and is_load(passed, given.symbol):
                # It is the default, which the calls need not pass on.
                self.replacements[passed] = Const(None)
            else:
                require(is_load(passed, self.symbol))
            self.explained.add(passed)
        made = self._prologue()
        if isinstance(given, Const) and given.value is None:
            require(made)
            self._made_by(made)  # type: ignore[arg-type]
        else:
            require(made is None or dict_entries(made) == [])
            if isinstance(given, Load):
                self.explained.add(given)
                self._trace(given.symbol, given)
            else:
                self._made_by(given)
        require(
            self.fill is ABSENT
            or not any(own.parts[index] in self.replacements for own in self.calls)
        )
        self._require_explained(self.symbol)

    def _prologue(self) -> Node | None:
        """What `if memo is None: memo = ...` makes, or `memo = memo or ...`."""
        assignments = self._assignments(self.symbol)
        if not assignments:
            return None
        require(len(assignments) == 1)
        for statement in self.function.body.parts[0].parts:
            made = _made_when_missing(statement, self.symbol)
            if made is not None:
                self.explained.update(statement.walk())
                if dict_entries(made) is not None:
                    # Nothing need be passed on, so the parameter keeps its first value.
                    self.replacements[statement] = Seq()
                return made
            require(
                not any(getattr(own, "symbol", None) is self.symbol for own in statement.walk())
            )
        raise Unsuitable

    def _trace(self, symbol: Symbol, use: Load) -> None:
        """Finds what a variable outside the function starts as."""
        if symbol.owner is None:
            _, contents = self.unit.outside.inputs[symbol]
            require(type(contents) is dict and symbol not in self.unit.entry.parameters)
            self.snapshot = contents  # type: ignore[assignment]
            self.seeds = dict(contents)  # type: ignore[call-overload]
            self.place = self.unit.outside.inputs[symbol][0]
            self.is_shared = True
            self.replacements[use] = Const(None)
        else:
            assignments = self._assignments(symbol)
            require(len(assignments) == 1 and symbol not in symbol.owner.parameters)
            statements = symbol.owner.body.parts[0].parts
            require(assignments[0] in statements)
            self._made_by(assignments[0].parts[0])
            for statement in statements[statements.index(assignments[0]) + 1 :]:
                if any(isinstance(node, Call) for node in statement.walk()):
                    break
                self._add_seeds(statement, symbol)
        self._require_explained(symbol)

    def _add_seeds(self, statement: Node, symbol: Symbol) -> None:
        if isinstance(statement, Seq):
            for part in statement.parts:
                self._add_seeds(part, symbol)
        elif is_op(statement, "set_item") and is_load(statement.parts[1], symbol):
            value, memo, key = statement.parts
            if isinstance(value, Const) and isinstance(key, Const):
                self.seeds[key.value] = value.value
                self.explained.add(memo)
                self.replacements[statement] = self._in_range(memo, key.value)

    def _made_by(self, node: Node) -> None:
        """A list is replaced by its length."""
        entries = dict_entries(node)
        if entries is not None:
            require(all(isinstance(value, Const) for _, value in entries))
            self.seeds = {key: getattr(value, "value", None) for key, value in entries}
            self.replacements[node] = Const(None)
            return
        require(isinstance(node, Repeats) or is_op(node, "repeat_item"))
        fill, count = (node.element(), node.count) if isinstance(node, Repeats) else node.parts
        require(isinstance(fill, Const) and not self.is_tuple)
        require(all(is_op(access, "get_item", "set_item") for access in self.accesses))
        self.fill = getattr(fill, "value", None)
        self.replacements[node] = Op("as_index", node.site, count)

    def _require_explained(self, symbol: Symbol) -> None:
        for definition in self.unit.definitions:
            drop_checks(definition.body, symbol)
            nodes = definition.body.walk()
            require(all(node in self.explained for node in nodes if is_load(node, symbol)))

    def _dense_range(self) -> range | None:
        if not all(type(key) is int for key in self.seeds) or self.is_tuple:
            return None
        keys = range(min(self.seeds), max(self.seeds) + 1)
        return keys if len(keys) == len(self.seeds) else None

    def _new_key(self) -> Node:
        loads = [Load(symbol) for symbol in self.keys]
        return Op("tuple", None, *loads) if self.is_tuple else loads[0]

    def _in_range(self, length: Node, key: object = ABSENT) -> Node:
        """A list would wrap a negative index, and raise at a large one."""
        if self.fill is ABSENT:
            return Seq()

        def index() -> Node:
            return self._new_key() if key is ABSENT else Const(key)

        is_within = both(Op(">=", None, index(), Const(0)), Op("<", None, index(), length))
        return unless(both(is_kind(index(), "int"), is_within), needs("whole"))

    def _from_first_entry(self, entry: Symbol, body: Node) -> Node:
        """Sets what the memo held for this call's key before any call, and runs the body. Each case
        has the body to itself, so the tests of the entry fold away."""

        def starting(value: Node) -> Node:
            return Seq(Assign(entry, value), body)

        start = starting(Const(self.fill))
        keys = self._dense_range() if len(self.seeds) > MAX_LISTED_SEEDS else None
        if keys is None:
            for key, value in self.seeds.items():
                start = If(
                    Op("==", None, self._new_key(), Const(key)), starting(Const(value)), start
                )
            return start
        table = Const(tuple(self.seeds[key] for key in keys))
        seed = Op("load", None, table, Op("-", None, self._new_key(), Const(keys.start)))
        is_below = Op("<", None, self._new_key(), Const(keys.stop))
        is_seeded = both(is_below, Op(">=", None, self._new_key(), Const(keys.start)))
        return If(
            is_kind(self._new_key(), "int"), If(is_seeded, starting(seed), start), needs("whole")
        )

    def remove(self) -> None:
        entry = Symbol("entry", self.function)

        def change(node: Node) -> Node:
            if node not in self.accesses:
                return self.replacements.get(node, node)
            is_absent = is_kind(Load(entry), "absent")
            if is_op(node, "contains"):
                return If(is_absent, Const(False), Const(True))
            if is_op(node, "method_get"):
                return Op("found_or", node.site, Load(entry), node.parts[2])
            check = self._in_range(Load(self.symbol))
            if is_op(node, "set_item"):
                return Seq(Assign(entry, node.parts[0]), check)
            return Seq(check, If(is_absent, needs("whole"), Load(entry)))

        for definition in self.unit.definitions:
            definition.body.rewritten(change)
        holding(self.function.body, self._from_first_entry(entry, self.function.body.parts[0]))
        if self.snapshot is not None:
            self.unit.outside.fix(self.place)
            self.unit.outside.snapshots.append((self.snapshot, self.seeds))


def _made_when_missing(statement: Node, symbol: Symbol) -> Node | None:
    """The value that a statement gives a variable just when that is `None`, or is false."""

    def only(node: Node) -> Node:
        return only(node.parts[0]) if type(node) is Seq and len(node.parts) == 1 else node

    def tells_missing(test: Node) -> bool | None:
        """The truth of the test when the variable is `None`."""
        if isinstance(test, If) and [getattr(own, "value", 0) for own in test.parts[1:]] == [
            False,
            True,
        ]:
            inner = tells_missing(test.parts[0])
            return None if inner is None else not inner
        if is_op(test, "is_kind", "==") and is_load(test.parts[0], symbol):
            return getattr(test.parts[1], "value", 0) in (None, "none") or None
        return False if is_load(test, symbol) else None

    is_assignment = isinstance(statement, Assign) and statement.symbol is symbol
    choice = statement.parts[0] if is_assignment else statement
    if type(choice) is Seq and len(choice.parts) == 2 and isinstance(choice.parts[0], Assign):
        # `memo or ...` saves its first operand.
        saved, test = choice.parts
        is_or = isinstance(test, If) and all(is_load(own, saved.symbol) for own in test.parts[:2])  # type: ignore[attr-defined]
        return (
            test.parts[2] if is_assignment and is_or and is_load(saved.parts[0], symbol) else None
        )
    if not isinstance(choice, If) or (when_missing := tells_missing(choice.parts[0])) is None:
        return None
    made, other = map(only, choice.parts[1:] if when_missing else choice.parts[:0:-1])
    if is_assignment:
        return made if is_load(other, symbol) else None
    is_made = isinstance(made, Assign) and made.symbol is symbol
    return made.parts[0] if is_made and type(other) is Seq and not other.parts else None
