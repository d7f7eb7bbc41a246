"""Translates assignments and `del`."""

from __future__ import annotations

import ast

from . import calls
from .expressions import Expressions
from .iteration import bounds, is_lazy, is_range
from .reducers import listed
from .tree import (
    UNBOUND,
    Assign,
    Const,
    Load,
    Node,
    Op,
    Seq,
    Symbol,
)

OBJECTS = "objects with state", "keep the state in variables, lists or dicts"
IN_PLACE = {"+": "+=", "*": "*=", "|": "|="}
"""The operators that change a list or a dict, where the others make a new value."""


class Assignments(Expressions):
    def assign(self, target: ast.expr, value: Node) -> Node:
        site = self.site(target)
        if isinstance(target, ast.Name):
            return Assign(self._variable(target), value)
        if isinstance(target, ast.Tuple | ast.List):
            return self._unpack(target, value)
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        items = self.value(target.value)
        if isinstance(target.slice, ast.Slice):
            return Op("set_slice", site, value, items, *self.slice_parts(target.slice))
        return Op("set_item", site, value, items, self.value(target.slice))

    def _variable(self, name: ast.Name) -> Symbol:
        symbol = self.scope.find(name.id)
        if not isinstance(symbol, Symbol):
            self.refuse(name, "writes to globals", "return the new value")
        return symbol

    def _unpack(self, target: ast.Tuple | ast.List, value: Node) -> Node:
        site = self.site(target)
        targets = [own.value if isinstance(own, ast.Starred) else own for own in target.elts]
        stars = [index for index, own in enumerate(target.elts) if isinstance(own, ast.Starred)]
        steps: list[Node] = []
        if not stars and isinstance(value, Op) and value.name == "tuple":
            if len(value.parts) == len(targets):
                saved = [self.save(part, steps) for part in value.parts]
                return Seq(*steps, *map(self.assign, targets, map(Load, saved)))
        if stars:
            star = stars[0]
            items = self.save(Op("at_least", site, value, Const(len(targets) - 1)), steps)
            after = range(star + 1 - len(targets), 0)
            found = [
                Op("get_item", site, Load(items), Const(own)) for own in [*range(star), *after]
            ]
            found.insert(star, Op("middle_of", site, Load(items), Const(star), Const(len(after))))
            value = Op("tuple", site, *found)
        whole = self.save(Op("exactly", site, value, Const(len(targets))), steps)
        parts = [Op("get_item", site, Load(whole), Const(index)) for index in range(len(targets))]
        return Seq(*steps, *map(self.assign, targets, parts))

    def _run_Assign(self, node: ast.Assign) -> Node:
        first = node.targets[0]
        if isinstance(first, ast.Name) and is_range(self, first):
            return Assign(self._variable(first), bounds(self, node.value))
        takes_items = isinstance(first, ast.Tuple | ast.List) or (
            isinstance(first, ast.Subscript) and isinstance(first.slice, ast.Slice)
        )
        if len(node.targets) == 1:
            if takes_items and is_lazy(self, node.value):
                return self.assign(first, listed(self, node.value))
            return self.assign(first, self.value(node.value))
        value = self.value(node.value)
        if isinstance(value, Const):
            return Seq(*(self.assign(target, Const(value.value)) for target in node.targets))
        steps: list[Node] = []
        saved = self.save(value, steps)
        return Seq(*steps, *(self.assign(target, Load(saved)) for target in node.targets))

    def _run_AnnAssign(self, node: ast.AnnAssign) -> Node:
        return self.assign(node.target, self.value(node.value)) if node.value else Seq()

    def _run_AugAssign(self, node: ast.AugAssign) -> Node:
        site = self.site(node)
        name = self.operator(node, node.op)

        def updated(old: Node) -> Node:
            if name == "+" and is_lazy(self, node.value):
                return calls.extended(self, Op("extensible", site, old), node.value)
            return Op(IN_PLACE.get(name, name), site, old, self.value(node.value))

        target = node.target
        if isinstance(target, ast.Name):
            symbol = self._variable(target)
            return Assign(symbol, updated(Load(symbol, site)))
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        part = target.slice
        kind = "slice" if isinstance(part, ast.Slice) else "item"
        steps: list[Node] = []
        held = [self.hold(self.value(target.value), steps)]
        for index in self.slice_parts(part) if isinstance(part, ast.Slice) else [self.value(part)]:
            held.append(self.hold(index, steps))
        new = updated(Op(f"get_{kind}", site, *(own() for own in held)))
        return Seq(*steps, Op(f"set_{kind}", site, new, *(own() for own in held)))

    def _run_Delete(self, node: ast.Delete) -> Node:
        return Seq(*map(self._delete, node.targets))

    def _delete(self, target: ast.expr) -> Node:
        site = self.site(target)
        if isinstance(target, ast.Name):
            symbol = self._variable(target)
            return Seq(Load(symbol, site), Assign(symbol, Const(UNBOUND)))
        if isinstance(target, ast.Tuple | ast.List):
            return Seq(*map(self._delete, target.elts))
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        items = self.value(target.value)
        if isinstance(target.slice, ast.Slice):
            return Op("delete_slice", site, items, *self.slice_parts(target.slice))
        return Op("delete_item", site, items, self.value(target.slice))
