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

from .memo_origins import Origin, OuterCall, Unsuitable, calls, require, statements
from .memo_paths import entry_key, memo_operand, only_remembers
from .places import is_immutable
from .tables import drop_checks
from .tree import (
    ABSENT,
    Assign,
    Const,
    Definition,
    If,
    Load,
    Node,
    Op,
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
        function.keys = list(memo.keys)


class Memo:
    """Making one changes nothing that the function does."""

    def __init__(self, unit: Unit, function: Definition, symbol: Symbol) -> None:
        self.unit = unit
        self.function = function
        self.symbol = symbol
        drop_checks(function.body, symbol)
        operands = {node: memo_operand(node) for node in function.body.walk()}
        self.accesses = {
            node: own for node, own in operands.items() if own and is_load(own, symbol)
        }
        keys = {self._key(access) for access in self.accesses}
        require(len(keys) == 1)
        self.is_tuple, self.keys = keys.pop()
        self.origin = Origin(unit, function, symbol, list(self.accesses.values()))
        if self.origin.fill is not ABSENT:
            require(not self.is_tuple)
            require(all(is_op(access, "get_item", "set_item") for access in self.accesses))
        self._check_key_decides()
        require(only_remembers(function, symbol))
        require(is_immutable(tuple(self.origin.seeds.items())))
        require(len(self.origin.seeds) <= MAX_LISTED_SEEDS or self._dense_range())

    def _is_fixed_parameter(self, symbol: Symbol) -> bool:
        return symbol in self.function.parameters and not self.unit.assignments(symbol)

    def _key(self, access: Node) -> tuple[bool, tuple[Symbol, ...]]:
        """Whether the key is a tuple, and the parameters that make it up."""
        key = entry_key(access)
        if isinstance(key, Load) and key.symbol not in self.function.parameters:
            assignments = self.unit.assignments(key.symbol)
            require(len(assignments) == 1 and assignments[0] in statements(self.function))
            key = assignments[0].parts[0]
        parts = key.parts if is_op(key, "tuple") else [key]
        symbols = tuple(part.symbol for part in parts if isinstance(part, Load))
        require(len(symbols) == len(parts) and all(map(self._is_fixed_parameter, symbols)))
        return is_op(key, "tuple"), symbols

    def _check_key_decides(self) -> None:
        """Whatever else the answer depends on must stay the same for as long as the memo lives."""
        function = self.function
        variable = self.origin.variable
        for index, parameter in enumerate(function.parameters):
            if parameter is self.symbol or parameter in self.keys:
                continue
            require(self._is_fixed_parameter(parameter))
            require(
                all(is_load(call.parts[index], parameter) for call in calls(function, function))
            )
            # It is then fixed by the call from outside, of which the memo must see only one.
            outer = OuterCall.of(function, self.unit)
            require(variable is None or (variable.owner is outer.caller and not outer.repeats))
        for captured in function.captures - {self.symbol, variable}:
            require(self.unit.is_settled(captured))
            require(variable is None or captured.owner in (None, variable.owner))

    def _dense_range(self) -> range | None:
        if not all(type(key) is int for key in self.origin.seeds) or self.is_tuple:
            return None
        keys = range(min(self.origin.seeds), max(self.origin.seeds) + 1)
        return keys if len(keys) == len(self.origin.seeds) else None

    def _new_key(self) -> Node:
        loads = [Load(symbol) for symbol in self.keys]
        return Op("tuple", None, *loads) if self.is_tuple else loads[0]

    def _in_range(self, length: Node, key: Node | None = None) -> Node:
        """A list would wrap a negative index, and raise at a large one."""
        if self.origin.fill is ABSENT:
            return Seq()

        def index() -> Node:
            return key or self._new_key()

        is_within = both(Op(">=", None, index(), Const(0)), Op("<", None, index(), length))
        return unless(both(is_kind(index(), "int"), is_within), needs("whole"))

    def _from_first_entry(self, entry: Symbol, body: Node) -> Node:
        """Sets what the memo held for this call's key before any call, and runs the body. Each case
        has the body to itself, so the tests of the entry fold away."""

        def starting(value: Node) -> Node:
            return Seq(Assign(entry, value), body)

        start = starting(Const(self.origin.fill))
        keys = self._dense_range() if len(self.origin.seeds) > MAX_LISTED_SEEDS else None
        if keys is None:
            for key, value in self.origin.seeds.items():
                start = If(
                    Op("==", None, self._new_key(), Const(key)), starting(Const(value)), start
                )
            return start
        table = Const(tuple(self.origin.seeds[key] for key in keys))
        seed = Op("load", None, table, Op("-", None, self._new_key(), Const(keys.start)))
        is_below = Op("<", None, self._new_key(), Const(keys.stop))
        is_seeded = both(is_below, Op(">=", None, self._new_key(), Const(keys.start)))
        return If(
            is_kind(self._new_key(), "int"), If(is_seeded, starting(seed), start), needs("whole")
        )

    def remove(self) -> None:
        entry = Symbol("entry", self.function)
        replacements = dict(self.origin.replacements)
        for store in self.origin.seed_stores:
            replacements[store] = self._in_range(store.parts[1], store.parts[2])

        def change(node: Node) -> Node:
            if node not in self.accesses:
                return replacements.get(node, node)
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
        if self.origin.place:
            outside = self.unit.outside
            outside.snapshots.append((outside.fix(self.origin.place), self.origin.seeds))
