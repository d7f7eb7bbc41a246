"""Keeps only the newest cells of a table.

    dp = [0] * (n + 1)
    for i in range(2, n + 1):
        dp[i] = dp[i - 1] + dp[i - 2]

needs three variables, and `top`, the index after the newest of them. A store at `top` slides them
along, and a cell beyond it still has the fill. The loop is then one that unfolds, and `n` may be any
size. An access that the window cannot serve, or that would be an error, raises `TableNeeded`, and
the call starts again with a wider window or with the whole table. So a wrong guess costs only time.

Where the offsets are not constants, the window is a short list. Sliding that is slower than using the
whole table, so it is tried only once the table proves too long.
"""

from __future__ import annotations

from collections.abc import Callable

from . import tables
from .source import Site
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
    both,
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
WIDTHS = (0, 16, 128, 1024)
LONG_TABLE = 1 << 24

Thunk = Callable[[], Node]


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

    def check(size: Node) -> Node:
        return when(Op(">", None, size, Const(LONG_TABLE)), needs("wider"))

    count = table.origin.count
    if count is None:
        size = Op("size_of", None, Load(table.symbol))
        table.loop.parts = [Seq(check(size), *table.loop.parts)]
        return
    saved = Symbol("count", definition)
    checked = Seq(
        Assign(saved, count), when(is_kind(Load(saved), "int"), check(Load(saved))), Load(saved)
    )
    for node in list(table.assignment.walk()):
        node.parts = [checked if part is count else part for part in node.parts]


class Window:
    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        self.definition = definition
        self.table = table
        self.origin = table.origin
        self.width = width
        self.name = table.symbol.name
        self.grows = self.origin.count is None
        self.top = Symbol(f"len({self.name})" if self.grows else "filled", definition)
        self.length = self.top if self.grows else Symbol(f"len({self.name})", definition)
        self.first = self.origin.first_key or 0
        self.has_rows = not isinstance(self.origin.fill(), Const)

    def start_cells(self) -> list[Node]:
        raise NotImplementedError

    def slide(self, item: Node) -> Node:
        """Adds a cell at the top."""
        raise NotImplementedError

    def cell(self, distance: Thunk, value: Thunk | None) -> Node:
        """Reads or writes the cell that lies so far below the top, which is at least 1."""
        raise NotImplementedError

    def reach(self, index: Thunk) -> Node:
        """Slides in fills until there is a cell at this index, which is at the top or beyond."""
        is_next = Op("==", None, index(), Load(self.top))
        return If(is_next, self.push(self.origin.fill()), needs("whole"))

    def slice(self, site: Site | None, lower: Node, upper: Node) -> Node:
        raise NotImplementedError

    def rewrite(self) -> None:
        self.definition.body.rewritten(self._rewrite)

    def _rewrite(self, node: Node) -> Node:
        if node is self.table.assignment:
            return self._start()
        operand = tables.table_operand(node)
        if operand is None or not is_load(operand, self.table.symbol):
            return node
        steps: list[Node] = []
        # The table's variable holds None from its assignment on, so reading it too soon still raises.
        held = [self.hold(part, steps) for part in node.parts]
        if is_op(node, "size_of"):
            return Seq(*steps, Op("-", None, Load(self.length), Const(self.first)))
        if is_op(node, "method_append"):
            return Seq(*steps, self.push(held[1]()), Const(None))
        if is_op(node, "get_slice"):
            return Seq(*steps, self.slice(node.site, held[1](), held[2]()))
        value = held[0] if is_op(node, "set_item") else None
        return Seq(*steps, self._access(held[-1], value))

    def hold(self, value: Node, steps: list[Node]) -> Thunk:
        symbol = Symbol("value", self.definition)
        steps.append(Assign(symbol, value))
        return lambda: Load(symbol)

    def push(self, item: Node) -> Node:
        return Seq(self.slide(item), Assign(self.top, Op("+", None, Load(self.top), Const(1))))

    def _start(self) -> Node:
        steps: list[Node] = []
        items = [self.hold(item, steps) for item in self.origin.items]
        if self.origin.count is not None:
            count = self.hold(self.origin.count, steps)
            is_positive = both(is_kind(count(), "int"), Op(">", None, count(), Const(0)))
            steps.append(unless(is_positive, needs("whole")))
            steps.append(Assign(self.length, Op("+", None, count(), Const(len(items)))))
            # Any error in making a row comes now, as it would have.
            steps.append(self.origin.fill())
        steps += [Assign(self.top, Const(self.first)), *self.start_cells()]
        steps += [self.push(item()) for item in items]
        return Seq(*steps, *self.after_items(), Assign(self.table.symbol, Const(None)))

    def after_items(self) -> list[Node]:
        return []

    def _access(self, index: Thunk, value: Thunk | None) -> Node:
        def compare(name: str, a: Node, b: Node) -> Node:
            return Op(name, None, a, b)

        def at(place: Thunk) -> Node:
            def distance() -> Node:
                return Op("-", None, Load(self.top), place())

            near = self.cell(distance, value)
            if self.origin.first_key is not None and value:
                far: Node = If(
                    compare("==", place(), Load(self.top)), self.push(value()), needs("whole")
                )
            elif self.grows:
                far = needs("whole")
            else:
                if value or self.has_rows:
                    far = Seq(self.reach(place), self.cell(lambda: Const(1), value))
                else:
                    far = self.origin.fill()
                # The window may reach beyond the table's end.
                within = compare("<", place(), Load(self.length))
                return If(
                    within, If(compare("<", place(), Load(self.top)), near, far), needs("whole")
                )
            return If(compare("<", place(), Load(self.top)), near, far)

        def from_end() -> Node:
            return Op("+", None, index(), Load(self.length))

        wrapped = needs("whole")
        if self.origin.first_key is None:
            wrapped = If(compare(">=", from_end(), Const(0)), at(from_end), wrapped)
        checked = If(compare(">=", index(), Const(self.first)), at(index), wrapped)
        return If(is_kind(index(), "int"), checked, needs("whole"))


class Variables(Window):
    """A window of a few variables, the newest first."""

    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        super().__init__(definition, table, width)
        self.cells = [Symbol(f"{self.name}[-{own + 1}]", definition) for own in range(width)]

    def start_cells(self) -> list[Node]:
        return [Assign(cell, Const(0)) for cell in self.cells]

    def after_items(self) -> list[Node]:
        """Starting with a full window lets the first cells be stored in any order."""
        count = 0 if self.grows else self.width - len(self.origin.items)
        return [self.push(self.origin.fill()) for _ in range(count)]

    def slide(self, item: Node) -> Node:
        pairs = zip(self.cells[:0:-1], self.cells[-2::-1], strict=True)
        return Seq(
            *(Assign(older, Load(newer)) for older, newer in pairs), Assign(self.cells[0], item)
        )

    def cell(self, distance: Thunk, value: Thunk | None) -> Node:
        steps: list[Node] = []
        held = self.hold(distance(), steps)
        found = needs("whole")
        for index, cell in reversed(list(enumerate(self.cells, 1))):
            access = Assign(cell, value()) if value else Load(cell)
            found = If(Op("==", None, held(), Const(index)), access, found)
        return Seq(*steps, found)


class ShortList(Window):
    def __init__(self, definition: Definition, table: tables.Table, width: int) -> None:
        super().__init__(definition, table, width)
        self.cells = Symbol(self.name, definition)

    def start_cells(self) -> list[Node]:
        return [Assign(self.cells, Op("list", None))]

    def slide(self, item: Node) -> Node:
        return Op("slide", None, Load(self.cells), Const(self.width), item)

    def cell(self, distance: Thunk, value: Thunk | None) -> Node:
        index = Op("window_index", None, Load(self.cells), distance())
        if value:
            return Op("store", None, Load(self.cells), index, value())
        return Op("load", None, Load(self.cells), index)

    def reach(self, index: Thunk) -> Node:
        done = Block()
        gap = Op("-", None, index(), Load(self.top))
        has_cell = Op("<", None, index(), Load(self.top))
        loop = Loop(None, Seq(when(has_cell, Leave(done)), self.push(self.origin.fill())))
        is_far = Op(">=", None, gap, Const(self.width))
        catch_up = If(is_far, needs("wider"), holding(done, loop))
        return If(Op("==", None, index(), Load(self.top)), self.push(self.origin.fill()), catch_up)

    def slice(self, site: Site | None, lower: Node, upper: Node) -> Node:
        steps: list[Node] = []
        bounds = [self.hold(bound, steps) for bound in (lower, upper)]
        if not self.grows:
            # Its top is not its end, so a bound may not count from there, nor lie beyond the end.
            for bound in bounds:
                is_within = both(
                    Op(">=", None, bound(), Const(0)), Op("<=", None, bound(), Load(self.length))
                )
                steps.append(unless(both(is_kind(bound(), "int"), is_within), needs("whole")))
        operands = Load(self.cells), Const(self.width), Load(self.top), bounds[0](), bounds[1]()
        return Seq(*steps, Op("window_slice", site, *operands))

    def rewrite(self) -> None:
        super().rewrite()
        counter = self.table.counter
        if counter is not None and not self.grows:
            self.table.loop.rewritten(lambda node: self._aligned(node, counter))

    def _aligned(self, node: Node, counter: Symbol) -> Node:
        """Where a `for` sets its counter, slides the window up to that. Each distance from the top is
        then a difference in which the counter cancels, and the unfolder sees constant indices."""
        if (
            not isinstance(node, Assign)
            or node.symbol is not counter
            or not isinstance(node.parts[0], Load)
        ):
            return node

        def newest() -> Node:
            return Op("+", None, Load(counter), Const(self.table.ahead))

        def wanted() -> Node:
            return Op("+", None, newest(), Const(1))

        return Seq(
            node,
            unless(is_kind(Load(counter), "int"), needs("whole")),
            when(Op(">=", None, newest(), Load(self.top)), self.reach(newest)),
            when(Op("!=", None, Load(self.top), wanted()), needs("whole")),
            Assign(self.top, wanted()),
        )
