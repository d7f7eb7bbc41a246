"""Which variables each function captures, and which are live at each node.

A loop becomes a function of the variables that are live at its head. The fewer they are, the less
there is to pass, and the less state the unfolder must explain.
"""

from __future__ import annotations

from .tree import (
    Assign,
    Block,
    Call,
    Definition,
    If,
    Leave,
    Load,
    Loop,
    Node,
    Raise,
    Symbol,
    Symbols,
)


def analyse(definitions: list[Definition]) -> None:
    find_captures(definitions)
    for definition in definitions:
        _live(definition.body, definition.writes)
        for node in definition.body.walk():
            if isinstance(node, Loop):
                _describe(node)


def find_captures(definitions: list[Definition]) -> None:
    """A function also captures what its callees do, unless it owns the variable."""
    callees: dict[Definition, set[Definition]] = {}
    for definition in definitions:
        nodes = list(definition.body.walk())
        callees[definition] = {node.callee for node in nodes if isinstance(node, Call)}
        loads = {node.symbol for node in nodes if isinstance(node, Load)}
        stores = {node.symbol for node in nodes if isinstance(node, Assign)}
        definition.captures = _foreign(loads | stores, definition)
        definition.writes = _foreign(stores, definition)
    has_grown = True
    while has_grown:
        has_grown = False
        for definition, called in callees.items():
            for callee in called:
                captures = definition.captures | _foreign(callee.captures, definition)
                writes = definition.writes | _foreign(callee.writes, definition)
                has_grown |= captures != definition.captures or writes != definition.writes
                definition.captures = captures
                definition.writes = writes


def _foreign(symbols: Symbols | set[Symbol], definition: Definition) -> Symbols:
    return frozenset(symbol for symbol in symbols if symbol.owner is not definition)


def _live(node: Node, after: Symbols) -> Symbols:
    """Notes the variables that are live around a node, and gives those before it."""
    node.after = after
    if isinstance(node, If):
        test, yes, no = node.parts
        live = _live(test, _live(yes, after) | _live(no, after))
    elif isinstance(node, Loop):
        # What is live at the head is read before it is assigned on some path from there, and a path
        # that comes round again adds nothing. The second pass only notes that in the body.
        live = _live(node.parts[0], frozenset())
        _live(node.parts[0], live)
    else:
        live = _before_own_effect(node, after)
        for part in reversed(node.parts):
            live = _live(part, live)
    node.before = live
    return live


def _before_own_effect(node: Node, after: Symbols) -> Symbols:
    if isinstance(node, Load):
        return after | {node.symbol}
    if isinstance(node, Assign):
        return after - {node.symbol}
    if isinstance(node, Call):
        return after | node.callee.captures
    if isinstance(node, Leave):
        return node.block.after
    return frozenset() if isinstance(node, Raise) else after


def _describe(loop: Loop) -> None:
    nodes = list(loop.walk())
    assigned = {node.symbol for node in nodes if isinstance(node, Assign)}
    written = [node.callee.writes for node in nodes if isinstance(node, Call)]
    loop.assigned = frozenset(assigned.union(*written))
    inner = {node for node in nodes if isinstance(node, Block)}
    leaves = [node for node in nodes if isinstance(node, Leave) and node.block not in inner]
    loop.exits = list(dict.fromkeys(leave.block for leave in leaves))
    loop.gives_value = any(leave.parts for leave in leaves)
