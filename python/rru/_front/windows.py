"""Keeps only the newest cells of a table.

    dp = [0] * (n + 1)
    for i in range(2, n + 1):
        dp[i] = dp[i - 1] + dp[i - 2]

needs a few variables, and `top`, the index after the newest of them. They slide along whenever `i`
goes up, so `dp[i - 1]` is always the same variable. A list that is appended to slides at each
`append`, and a dict at each new key. A cell beyond the top still has the fill. The loop is then one
that unfolds, and `n` may be any size. An access that the window cannot serve, or that would be an
error, raises `TableNeeded`, and the call starts again with a wider window or with the whole table. So
a wrong guess costs only time.

Where the offsets are not constants, the window is a short list. Sliding that is slower than using the
whole table, so it is tried only once the table proves too long.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from . import tables
from .tree import (
    Assign,
    Block,
    Const,
    Definition,
    If,
    Leave,
    Load,
    Loop,
    Node,
    Op,
    Raise,
    Seq,
    Symbol,
    holding,
    is_kind,
    is_load,
    is_op,
    unless,
    when,
)
from .unit import Unit

Width = int | None
"""That of the windows that are lists. With 0 there are none, and with `WHOLE` no table is left out."""
WHOLE = None
FIRST_WIDTH = 16
WIDTHS = (FIRST_WIDTH, 128, 1024)
LONG_TABLE = 1 << 24
LONG_GROWTH = 1 << 20
"""Less, because a list shows that it is long only by growing so far."""


def wider(width: Width, need: str) -> Width:
    """The width to try after `TableNeeded`."""
    return next((own for own in WIDTHS if own > (width or 0)), WHOLE) if need == "wider" else WHOLE


def needs(what: str) -> Node:
    return Raise("TableNeeded", what, None)


def apply(definition: Definition, unit: Unit, width: Width) -> None:
    for table in tables.find(definition, unit):
        if table.width is not None:
            Variables(definition, table, table.width).rewrite()
        elif width:
            ShortList(definition, table, width).rewrite()
        else:
            _watch_length(definition, table)


def _watch_length(definition: Definition, table: tables.Table) -> None:
    """Leaves the table whole, but asks for a window if it is long."""

    def check(size: Node, limit: int) -> Node:
        return when(Op(">", None, size, Const(limit)), needs("wider"))

    count = table.origin.count
    if count is None:
        size = Op("size_of", None, Load(table.symbol))
        table.loop.parts = [Seq(check(size, LONG_GROWTH), *table.loop.parts)]
        return
    saved = Symbol("count", definition)
    checked = Seq(
        Assign(saved, count),
        when(is_kind(Load(saved), "int"), check(Load(saved), LONG_TABLE)),
        Load(saved),
    )
    for node in list(table.assignment.walk()):
        node.parts = [checked if part is count else part for part in node.parts]


def _op(name: str, *operands: Node | Symbol | int) -> Op:
    nodes = [
        Load(own) if isinstance(own, Symbol) else Const(own) if isinstance(own, int) else own
        for own in operands
    ]
    return Op(name, None, *nodes)


def _require(*tests: Node) -> Node:
    return Seq(*(unless(test, needs("whole")) for test in tests))


class Window(ABC):
    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        self.definition = definition
        self.table = table
        self.origin = table.origin
        self.width = width
        self.name = table.symbol.name
        self.grows = self.origin.count is None
        self.top = Symbol(f"len({self.name})" if self.grows else "top", definition)
        self.length = self.top if self.grows else Symbol(f"len({self.name})", definition)
        self.first = self.origin.first_key or 0
        self.in_loop = set(table.loop.walk())
        self.has_rows = not isinstance(self.origin.fill(), Const)

    @abstractmethod
    def start_cells(self) -> list[Node]: ...

    @abstractmethod
    def slide(self, item: Node) -> Node:
        """Adds a cell at the top, and drops the oldest."""

    @abstractmethod
    def cell(self, distance: Node, value: Symbol | None) -> Node:
        """Reads or writes the cell that lies so far below the top, which is at least 1."""

    @abstractmethod
    def catch_up(self, top: Symbol) -> Node:
        """Slides in fills until the top is there, if it is not far."""

    def slice(self, lower: Symbol, upper: Symbol) -> Node:
        raise AssertionError("a table that is sliced has no fixed width")

    def save(self, value: Node, steps: list[Node]) -> Symbol:
        symbol = Symbol("value", self.definition)
        steps.append(Assign(symbol, value))
        return symbol

    def push(self, item: Node) -> Node:
        return Seq(self.slide(item), Assign(self.top, _op("+", self.top, 1)))

    def rewrite(self) -> None:
        self.definition.body.rewritten(self._rewrite)

    def _rewrite(self, node: Node) -> Node:
        pace = self.table.pace
        if node is self.table.assignment:
            return self._start()
        if pace and node is self.table.loop:
            # A `for` makes its first move within the loop.
            first = pace.upcoming or pace.counter
            top = _op("+", first, pace.lead + (pace.upcoming is None))
            return Seq(_require(is_kind(Load(first), "int")), self._reach(top), node)
        if pace and node is pace.move:
            # From the counter and not from the old top, so that it cancels in each distance.
            top = _op("+", pace.counter, pace.lead + 1)
            return Seq(node, self.slide(self.origin.fill()), Assign(self.top, top))
        operand = tables.table_operand(node)
        if operand is None or not is_load(operand, self.table.symbol):
            return node
        # The table's variable holds None from its assignment on, so reading it too soon still raises.
        steps: list[Node] = []
        saved = [self.save(part, steps) for part in node.parts]
        if is_op(node, "size_of"):
            return Seq(*steps, _op("-", self.length, self.first))
        if is_op(node, "method_append"):
            return Seq(*steps, self.push(Load(saved[1])), Const(None))
        if is_op(node, "get_slice"):
            return Seq(*steps, self.slice(saved[1], saved[2]))
        value = saved[0] if is_op(node, "set_item") else None
        steps.append(_require(is_kind(Load(saved[-1]), "int")))
        if pace and node in self.table.offsets:
            distance = pace.lead + 1 - self.table.offsets[node]
            return Seq(
                *steps, self._check_in_pace(saved[-1], value), self.cell(Const(distance), value)
            )
        return Seq(*steps, self._access(node, saved[-1], value))

    def _start(self) -> Node:
        steps: list[Node] = []
        items = [self.save(item, steps) for item in self.origin.items]
        fills = 0
        if self.origin.count is not None:
            count = self.save(self.origin.count, steps)
            steps.append(_require(is_kind(Load(count), "int"), _op(">", count, 0)))
            steps.append(Assign(self.length, _op("+", count, len(items))))
            # Any error in making a row comes now, as it would have.
            steps.append(self.origin.fill())
            fills = min(self.table.seeded, self.width) - len(items)
        steps += [Assign(self.top, Const(self.first)), *self.start_cells()]
        steps += [self.push(Load(item)) for item in items]
        steps += [self.push(self.origin.fill()) for _ in range(fills)]
        return Seq(*steps, Assign(self.table.symbol, Const(None)))

    def _reach(self, top: Node) -> Node:
        steps: list[Node] = []
        wanted = self.save(top, steps)
        return Seq(*steps, self.catch_up(wanted), _require(_op("==", self.top, wanted)))

    def _check_in_pace(self, index: Symbol, value: Symbol | None) -> Node:
        """An early turn may read before the start. That wraps round to a cell that still has the fill,
        as the window's own cells before the start do."""
        is_unfilled = _op(">=", _op("+", index, self.length), self.top)
        wrapped = needs("whole")
        if isinstance(self, Variables) and not value and not self.has_rows:
            wrapped = _require(is_unfilled, _op(">=", self.top, 0))
        return Seq(unless(_op(">=", index, 0), wrapped), _require(_op("<", index, self.length)))

    def _access(self, use: Node, index: Symbol, value: Symbol | None) -> Node:
        steps: list[Node] = []
        if _is_negative(use.parts[-1]) and self.origin.first_key is None:
            steps.append(_require(_op("<", index, 0)))
            if self.grows:
                steps.append(_require(_op(">=", _op("+", index, self.top), 0)))
                return Seq(*steps, self.cell(_op("-", 0, index), value))
            index = self.save(_op("+", index, self.length), steps)
        steps.append(_require(_op(">=", index, self.first)))
        if not self.grows:
            steps.append(_require(_op("<", index, self.length)))
        near = self.cell(_op("-", self.top, index), value)
        return Seq(*steps, If(_op("<", index, self.top), near, self._beyond_top(use, index, value)))

    def _beyond_top(self, use: Node, index: Symbol, value: Symbol | None) -> Node:
        if self.origin.first_key is not None and value:
            return Seq(_require(_op("==", index, self.top)), self.push(Load(value)))
        if not self.grows and not value and not self.has_rows:
            return self.origin.fill()
        # Within the loop, the top moves only with the counter.
        if self.grows or use in self.in_loop:
            return needs("whole")
        return Seq(self._reach(_op("+", index, 1)), self.cell(Const(1), value))


def _is_negative(index: Node) -> bool:
    """Whether it is written as one that counts from the end."""
    if is_op(index, "-", "negate"):
        return len(index.parts) == 1 or _is_negative(index.parts[0])
    value = getattr(index, "value", 0)
    return type(value) is int and value < 0


class Variables(Window):
    """A window of a few variables, the newest first."""

    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        super().__init__(definition, table, width)
        self.cells = [Symbol(self._cell_name(place), definition) for place in range(width)]

    def _cell_name(self, place: int) -> str:
        """What it is at the loop's head, where a `for` has yet to move."""
        pace = self.table.pace
        if pace is None:
            return f"{self.name}[-{place + 1}]"
        offset = pace.lead - place - (pace.upcoming is not None)
        return f"{self.name}[{pace.counter.name}{f'{offset:+}' if offset else ''}]"

    def start_cells(self) -> list[Node]:
        return [Assign(cell, self.origin.fill()) for cell in self.cells]

    def slide(self, item: Node) -> Node:
        pairs = zip(self.cells[:0:-1], self.cells[-2::-1], strict=True)
        moves = [Assign(older, Load(newer)) for older, newer in pairs]
        return Seq(*moves, Assign(self.cells[0], item))

    def cell(self, distance: Node, value: Symbol | None) -> Node:
        steps: list[Node] = []
        saved = self.save(distance, steps)
        found = needs("whole")
        for own, cell in reversed(list(enumerate(self.cells, 1))):
            found = If(
                _op("==", saved, own), Assign(cell, Load(value)) if value else Load(cell), found
            )
        return Seq(*steps, found)

    def catch_up(self, top: Symbol) -> Node:
        steps: Node = Seq()
        for _ in self.cells:
            steps = when(_op("<", self.top, top), self.push(self.origin.fill()), steps)
        return steps


class ShortList(Window):
    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        super().__init__(definition, table, width)
        self.cells = Symbol(self.name, definition)

    def start_cells(self) -> list[Node]:
        return [Assign(self.cells, _op("list"))]

    def slide(self, item: Node) -> Node:
        return _op("slide", self.cells, self.width, item)

    def cell(self, distance: Node, value: Symbol | None) -> Node:
        index = _op("window_index", self.cells, distance)
        return _op("store", self.cells, index, value) if value else _op("load", self.cells, index)

    def catch_up(self, top: Symbol) -> Node:
        done = Block()
        turn = Seq(unless(_op("<", self.top, top), Leave(done)), self.push(self.origin.fill()))
        is_far = _op(">", _op("-", top, self.top), self.width)
        return If(is_far, needs("wider"), holding(done, Loop(None, turn)))

    def slice(self, lower: Symbol, upper: Symbol) -> Node:
        # Unless its top is its end, a bound may not count from there, nor lie beyond the end.
        checks = [
            _require(is_kind(Load(own), "int"), _op(">=", own, 0), _op("<=", own, self.length))
            for own in ([] if self.grows else [lower, upper])
        ]
        return Seq(*checks, _op("window_slice", self.cells, self.width, self.top, lower, upper))
