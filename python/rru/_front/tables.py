"""Finds the tables that a function fills from one end, and reads only near that end.

This is only a guess from the code's shape. `windows` checks every access as it runs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

from .tree import (
    ABSENT,
    Assign,
    Const,
    Definition,
    Load,
    Loop,
    Node,
    Op,
    Repeats,
    Seq,
    Symbol,
    is_load,
    is_op,
)
from .unit import Unit

MAX_FIXED_WIDTH = 32


class Origin:
    """How a table starts: some items, and then perhaps `count` more that `fill` makes."""

    def __init__(self, items: list[Node], count: Node | None, fill: Callable[[], Node]) -> None:
        self.items = items
        self.count = count
        self.fill = fill
        self.first_key: int | None = None
        """Set for a dict, whose keys count up from this."""


class Pace:
    """A variable that goes up by one at one place in a loop, so that a window can keep pace."""

    def __init__(self, counter: Symbol, move: Assign, upcoming: Symbol | None) -> None:
        self.counter = counter
        self.move = move
        self.upcoming = upcoming
        """What holds its first value before a `for` begins. In a `while` it has that itself."""
        self.lead = 0
        """How far beyond the counter the newest cell lies."""


class Table:
    def __init__(self, symbol: Symbol, assignment: Assign, origin: Origin, loop: Loop) -> None:
        self.symbol = symbol
        self.assignment = assignment
        self.origin = origin
        self.loop = loop
        self.width: int | None = None
        """The cells that it needs, if its offsets are constants."""
        self.seeded = len(origin.items)
        """The cells at its start that are set outside the loop."""
        self.pace: Pace | None = None
        self.offsets: dict[Node, int] = {}
        """The accesses in the loop whose index is the counter plus a constant."""


def table_operand(node: Node) -> Node | None:
    if is_op(node, "get_item", "get_slice", "method_append", "size_of"):
        return node.parts[0]
    return node.parts[1] if is_op(node, "set_item") else None


def outermost_loops(node: Node) -> Iterator[Loop]:
    if isinstance(node, Loop):
        yield node
    else:
        for part in node.parts:
            yield from outermost_loops(part)


def drop_checks(node: Node, symbol: Symbol) -> None:
    """Drops the reads of a variable that only check that it is bound. Its next use does too."""
    for inner in node.walk():
        if isinstance(inner, Seq):
            inner.parts = [
                step
                for step in inner.parts
                if not (is_load(step, symbol) and getattr(step, "is_check", False))
            ]


def find(definition: Definition, unit: Unit) -> Iterator[Table]:
    loops = list(outermost_loops(definition.body))
    nodes = list(definition.body.walk()) if loops else []
    assignments = [node for node in nodes if isinstance(node, Assign)]
    counts = Counter(node.symbol for node in assignments)
    in_loops = {node for loop in loops for node in loop.walk()}
    looped = {getattr(table_operand(node), "symbol", None) for node in in_loops}
    captured = frozenset().union(*(other.captures for other in unit.definitions))
    values = {node.symbol: node.parts[0] for node in assignments if counts[node.symbol] == 1}
    for assignment in assignments:
        symbol = assignment.symbol
        if symbol not in values or symbol in captured or symbol in definition.parameters:
            continue
        if symbol not in looped:
            continue
        origin = None if assignment in in_loops else _origin(assignment.parts[0], unit)
        if origin is None or not symbol.is_steady:
            continue
        drop_checks(definition.body, symbol)
        uses = _uses(definition.body, symbol)
        if len(uses) != sum(is_load(node, symbol) for node in definition.body.walk()):
            continue
        readers = [own for own in loops if any(_reads(use) for use in _uses(own, symbol))]
        if len(readers) == 1:
            table = Table(symbol, assignment, origin, readers[0])
            if _measure(table, uses, values):
                yield table


def _uses(node: Node, symbol: Symbol) -> list[Node]:
    return [use for use in node.walk() if (own := table_operand(use)) and is_load(own, symbol)]


def _reads(use: Node) -> bool:
    """Other than a seed at a constant index, as in `dp[0][j] = 1`."""
    index = getattr(use.parts[-1], "value", -1)
    return is_op(use, "get_slice") or (
        is_op(use, "get_item") and not (type(index) is int and index >= 0)
    )


def _origin(node: Node, unit: Unit) -> Origin | None:
    def nothing() -> Node:
        return Const(0)

    if is_op(node, "list"):
        return Origin(node.parts, None, nothing)
    if is_op(node, "repeat_item") and isinstance(fill := node.parts[0], Const):
        return Origin([], node.parts[1], lambda: Const(fill.value))
    if isinstance(node, Repeats) and _is_repeatable(node.element(), unit):
        return Origin([], node.count, node.element)
    if is_op(node, "+") and is_op(node.parts[0], "list"):
        rest = _origin(node.parts[1], unit)
        if rest and rest.count and not rest.items:
            return Origin(node.parts[0].parts, rest.count, rest.fill)
    entries = dict_entries(node)
    if entries is None:
        return None
    keys = [key for key, _ in entries] or [0]
    if type(keys[0]) is not int or keys != list(range(keys[0], keys[0] + len(keys))):
        return None
    origin = Origin([value for _, value in entries], None, nothing)
    origin.first_key = keys[0]
    return origin


def dict_entries(node: Node) -> list[tuple[object, Node]] | None:
    """Of a new dict whose keys are constants, and whose values need no steps before it."""
    if is_op(node, "builtin_dict") and getattr(node.parts[0], "value", None) is ABSENT:
        return []
    if not is_op(node, "dict_of"):
        return None
    keys = [key.value for key in node.parts[0].parts if isinstance(key, Const)]
    values = node.parts[1].parts
    return list(zip(keys, values, strict=True)) if len(keys) == len(values) else None


def _is_repeatable(element: Node, unit: Unit) -> bool:
    """Whether it gives an equal constant or row whenever it is evaluated."""
    if isinstance(element, Repeats):
        return _is_repeatable(element.element(), unit) and _is_fixed(element.count, unit)
    if is_op(element, "repeat_item"):
        return isinstance(element.parts[0], Const) and _is_fixed(element.parts[1], unit)
    if is_op(element, "list"):
        return all(_is_repeatable(part, unit) for part in element.parts)
    return isinstance(element, Const)


def _is_fixed(count: Node, unit: Unit) -> bool:
    if isinstance(count, Load):
        return unit.is_settled(count.symbol)
    is_arithmetic = isinstance(count, Const) or is_op(count, "+", "-", "*", "<<", "**")
    return is_arithmetic and all(_is_fixed(part, unit) for part in count.parts)


Terms = frozenset[tuple[object, int]]


def _affine(node: Node, values: dict[Symbol, Node]) -> tuple[Terms, int]:
    """An index as a sum of variables and other parts, each with a sign, and a constant."""
    if isinstance(node, Const) and type(node.value) is int:
        return frozenset(), node.value
    if isinstance(node, Load):
        # An index that `+=` has saved, to use it twice.
        saved = values.get(node.symbol) if node.symbol.is_saved else None
        return _affine(saved, values) if saved else (frozenset([(node.symbol, 1)]), 0)
    if not isinstance(node, Op) or node.name not in ("+", "-"):
        return frozenset([("size_of" if is_op(node, "size_of") else node, 1)]), 0
    (left, a), (right, b) = (_affine(part, values) for part in node.parts)
    sign = 1 if node.name == "+" else -1
    if {term for term, _ in left} & {term for term, _ in right}:
        return frozenset([(node, 1)]), 0
    return left | {(term, own * sign) for term, own in right}, a + sign * b


def _measure(table: Table, uses: list[Node], values: dict[Symbol, Node]) -> bool:
    """Finds the table's width and its pace. Gives whether it looks like a window at all."""
    origin = table.origin
    is_dict = origin.first_key is not None
    grows = any(is_op(use, "method_append") for use in uses)
    slices = [use for use in uses if is_op(use, "get_slice")]
    if grows != (origin.count is None and not is_dict) or (is_dict and slices):
        return False
    if any(getattr(use.parts[3], "value", 0) is not None for use in slices):
        return False
    inside = _uses(table.loop, table.symbol)
    indices = {
        use: _affine(use.parts[-1], values) for use in uses if is_op(use, "get_item", "set_item")
    }
    constants = {use: offset for use, (terms, offset) in indices.items() if not terms}
    seeds = [offset for use, offset in constants.items() if use not in inside and offset >= 0]
    if any(use in inside and (offset >= 0 or not grows) for use, offset in constants.items()):
        return False
    if is_dict and not origin.items:
        origin.first_key = min(seeds, default=0)
    table.seeded = max([table.seeded, *(offset + 1 for offset in seeds)])
    moving = {use: indices[use] for use in inside if use in indices and use not in constants}
    shapes = {terms for terms, _ in moving.values()}
    offsets = [offset for _, offset in moving.values()] or [0]
    is_fixed = len(shapes) <= 1 and not slices
    from_end = [-offset for offset in constants.values()]
    if origin.count is None:
        counters = _assigned(table.loop) - _assigned_in_inner_loops(table.loop)
        if not is_fixed or any(
            own not in (*counters, "size_of") for shape in shapes for own, _ in shape
        ):
            return grows
        span = max(offsets) - min(offsets) + 1
        table.width = max(span, -min(offsets), table.seeded, *from_end)
        return (span > 1 or grows) and table.width <= MAX_FIXED_WIDTH
    stored = {terms for use, (terms, _) in moving.items() if is_op(use, "set_item")}
    pace = table.pace = _pace(table.loop, stored or shapes)
    if pace is None:
        return False
    table.offsets = {
        use: offset for use, (terms, offset) in moving.items() if terms == {(pace.counter, 1)}
    }
    # However low the counter starts, the window then has room for the seeds.
    pace.lead = max([table.seeded, *table.offsets.values()])
    if not is_fixed or len(table.offsets) < len(moving):
        return True
    # One more cell, since a `while` moves on after its last turn.
    table.width = pace.lead + 1 + max(1, -min(offsets), *from_end) + (pace.upcoming is None)
    return max(offsets) > min(offsets) and table.width <= MAX_FIXED_WIDTH


def _pace(loop: Loop, shapes: set[Terms]) -> Pace | None:
    """Of a variable that is added in each of these indices."""
    nested = _assigned_in_inner_loops(loop)
    moves = [node for node in loop.walk() if isinstance(node, Assign)]
    counts = Counter(move.symbol for move in moves)
    for move in moves:
        counter = move.symbol
        if counts[counter] > 1 or counter in nested or not counter.is_steady:
            continue
        if not shapes or not all((counter, 1) in terms for terms in shapes):
            continue
        if loop.counting and loop.counting[0] is counter:
            return Pace(counter, move, loop.counting[1])
        step = move.parts[0]
        if is_op(step, "+", "+=") and is_load(step.parts[0], counter):
            if repr(getattr(step.parts[1], "value", None)) == "1":
                return Pace(counter, move, None)
    return None


def _assigned_in_inner_loops(loop: Loop) -> set[Symbol]:
    return {symbol for inner in outermost_loops(loop.parts[0]) for symbol in _assigned(inner)}


def _assigned(loop: Loop) -> set[Symbol]:
    return {node.symbol for node in loop.walk() if isinstance(node, Assign)}
