"""Proves that a function's entry in its memo only remembers the function's answer.

Two things must hold on every path. A call that stores the entry returns what it stored. And until it
stores, it reads the entry only to decide whether to return that at once. A later call with the same
key then either returns the stored answer, or takes the first call's path again.
"""

from __future__ import annotations

from typing import NamedTuple

from .tree import Assign, Call, Const, Definition, If, Leave, Node, Seq, Symbol, is_load, is_op

MAX_PATHS = 1000


def memo_operand(node: Node) -> Node | None:
    """The dict or the list of an access to one entry."""
    if is_op(node, "get_item", "method_get"):
        return node.parts[0]
    if not is_op(node, "contains", "set_item"):
        return None
    operand = node.parts[1]
    return operand.parts[0] if is_op(operand, "as_dict") else operand


def entry_key(node: Node) -> Node:
    if is_op(node, "contains"):
        return node.parts[0]
    return node.parts[2] if is_op(node, "set_item") else node.parts[1]


class State(NamedTuple):
    is_stored: bool = False
    copies: frozenset[object] = frozenset()
    """The variables, and any constant, that equal the entry."""


def only_remembers(function: Definition, memo: Symbol) -> bool:
    def is_access(node: Node) -> bool:
        operand = memo_operand(node)
        return operand is not None and is_load(operand, memo)

    def name(node: Node) -> object:
        if isinstance(node, Const):
            return repr(node.value)
        return node.symbol if not node.parts and hasattr(node, "symbol") else node

    def is_entry(node: Node, state: State) -> bool:
        return name(node) in state.copies or (
            is_op(node, "get_item", "method_get") and is_access(node)
        )

    def reads(node: Node, state: State) -> bool:
        return any(is_access(own) or name(own) in state.copies for own in node.walk())

    def has(node: Node, *kinds: type) -> bool:
        return any(isinstance(own, kinds) for own in node.walk())

    def returns(node: Node) -> bool:
        return any(isinstance(own, Leave) and own.block is function.body for own in node.walk())

    def stores(node: Node) -> bool:
        return any(is_op(own, "set_item") and is_access(own) for own in node.walk())

    def returns_entry(steps: list[Node], state: State) -> bool:
        step, *rest = steps
        if type(step) is Seq:
            return returns_entry([*step.parts, *rest], state)
        return isinstance(step, Leave) and returns(step) and is_entry(step.parts[0], state)

    # A path is the steps that are left, and what is known of the entry. Each turn takes one step.
    paths = [(list(function.body.parts), State())]
    for _ in range(MAX_PATHS):
        if not paths:
            return True
        (step, *rest), state = paths.pop()
        if type(step) is Seq:
            paths.append(([*step.parts, *rest], state))
        elif isinstance(step, Leave):
            if state.is_stored and not is_entry(step.parts[0], state):
                return False
            if not state.is_stored and (reads(step, state) or stores(step)):
                return False
        elif state.is_stored and has(step, Call):
            # A call might come round to the same key, and see the unfinished entry.
            return False
        elif isinstance(step, If) and (
            returns(step) or stores(step) or reads(step.parts[0], state)
        ):
            test, *branches = step.parts
            if stores(test) or any(
                getattr(own, "symbol", 0) in state.copies
                for own in test.walk()
                if isinstance(own, Assign)
            ):
                return False
            sides = [[branch, *rest] for branch in branches]
            if not state.is_stored and reads(test, state):
                # One side must be the hit. A later call then takes that, or else the other as the
                # first call did, so only the other needs following.
                sides = [side for side in sides if not returns_entry(side, state)]
                if len(sides) == 2 or has(test, Call, Assign):
                    return False
            paths += [(side, state) for side in sides]
        elif is_op(step, "set_item") and is_access(step):
            if not state.is_stored and reads(step.parts[0], state):
                return False
            paths.append((rest, State(True, frozenset([name(step.parts[0])]))))
        elif isinstance(step, Assign) and is_entry(step.parts[0], state):
            paths.append((rest, state._replace(copies=state.copies | {step.symbol})))
        elif stores(step) or (returns(step) if state.is_stored else reads(step, state)):
            return False
        else:
            assigned = {own.symbol for own in step.walk() if isinstance(own, Assign)}
            if not state.is_stored and assigned & state.copies and not isinstance(step, Assign):
                # It might leave the old entry in the variable.
                return False
            paths.append((rest, state._replace(copies=state.copies - assigned)))
    return False
