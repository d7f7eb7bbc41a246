"""The built-in functions that take an iterable or a class, which are translated where they stand."""

from __future__ import annotations

import ast
import math
import sys
from collections.abc import Callable
from typing import Any

from .binding import has_star
from .iteration import bounds, gathered, generated, is_lazy, is_range, iterable, searched
from .translator import Translator
from .tree import (
    ABSENT,
    Assign,
    Block,
    Const,
    If,
    Leave,
    Load,
    Node,
    Op,
    Raise,
    Seq,
    holding,
    is_kind,
    when,
)

CLASSES: dict[str, type] = {
    "int": int,
    "float": float,
    "bool": bool,
    "none": type(None),
    "tuple": tuple,
    "list": list,
    "dict": dict,
}


def arguments(translator: Translator, node: ast.Call, usage: str, *names: str) -> list[Any]:
    """The syntax of each argument, or `None`. A name ends in `?` if it may be left out, and starts
    with `=` if it must be a keyword."""
    given: dict[str | None, ast.expr] = {own.arg: own.value for own in node.keywords}
    by_position = [name.strip("?") for name in names if not name.startswith("=")]
    given.update(zip(by_position, node.args, strict=False))
    found = [given.get(name.strip("=?")) for name in names]
    if (
        sum(own is not None for own in found) != len(node.args) + len(node.keywords)
        or any(own is None and name[-1] != "?" for name, own in zip(names, found, strict=True))
        or has_star(found)
    ):
        translator.refuse(node, "these arguments", f"write {usage}")
    return found


ARITHMETIC = ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Name, ast.Load, ast.Constant


def _unlisted(translator: Translator, node: ast.expr) -> ast.expr:
    """A list of arithmetic over a range, as a generator. Its items have no effects, so adding each
    as it is made gives the same sum."""
    match node:
        case ast.Call(maker, [ast.Call(inner) as items], []):
            if translator.names(maker, list) and translator.names(inner, range):
                return items
        case ast.ListComp(element, [ast.comprehension(_, ast.Call(maker)), *_] as clauses):
            is_arithmetic = all(isinstance(own, ARITHMETIC) for own in ast.walk(element))
            if is_arithmetic and translator.names(maker, range):
                return ast.copy_location(ast.GeneratorExp(element, clauses), node)
    return node


def _sum(translator: Translator, node: ast.Call) -> Node:
    items, first = arguments(translator, node, "sum(items, start)", "items", "start?")
    site = translator.site(node)
    plan = iterable(translator, items if first else _unlisted(translator, items))
    steps = [*plan.start]
    total = translator.save(translator.value(first) if first else Const(0), steps, "total")
    if sys.version_info < (3, 12):
        loop = plan.each(lambda item: Assign(total, Op("+", site, Load(total), item)), node)
        return Seq(*steps, loop, Load(total))
    # From Python 3.12, a sum of floats keeps its rounding errors, and adds them at the end.
    error = translator.save(Op("first_error", site, Load(total)), steps, "error")

    def add(item: Node) -> Node:
        inner: list[Node] = []
        saved = translator.save(item, inner)
        keeps_integers = Const(sys.version_info >= (3, 14))
        operands = Load(total), Load(error), Load(saved), keeps_integers
        pair = translator.save(Op("add_with_error", site, *operands), inner)
        sum_, rest = (Op("get_item", site, Load(pair), Const(index)) for index in range(2))
        return Seq(*inner, Assign(total, sum_), Assign(error, rest))

    return Seq(*steps, plan.each(add, node), Op("with_error", site, Load(total), Load(error)))


def _product(translator: Translator, node: ast.Call) -> Node:
    items, first = arguments(translator, node, "math.prod(items, start=1)", "items", "=start?")
    site = translator.site(node)
    plan = iterable(translator, items)
    steps = [*plan.start]
    total = translator.save(translator.value(first) if first else Const(1), steps, "product")
    loop = plan.each(lambda item: Assign(total, Op("*", site, Load(total), item)), node)
    return Seq(*steps, loop, Load(total))


def _extreme(translator: Translator, node: ast.Call, better: str) -> Node:
    site = translator.site(node)
    is_plain = not node.keywords and not has_star(node.args)
    if len(node.args) > 1 and is_plain:
        steps: list[Node] = []
        values = [translator.save(translator.value(own), steps) for own in node.args]
        so_far: Node = Load(values[0])
        for value in values[1:]:
            so_far = Op("greater" if better == ">" else "lesser", site, so_far, Load(value))
        return Seq(*steps, so_far)
    if len(node.args) > 1:
        several = ast.copy_location(ast.Tuple(node.args, ast.Load()), node)
        node = ast.copy_location(ast.Call(node.func, [several], node.keywords), node)
    usage = "one iterable or several values, and key= or default="
    items, key, default = arguments(translator, node, usage, "items", "=key?", "=default?")
    plan = iterable(translator, items)
    steps = [*plan.start]
    fallback = translator.save(translator.value(default) if default else Const(ABSENT), steps)
    best = translator.save(Const(ABSENT), steps, "best")
    best_rank = translator.save(Const(ABSENT), steps, "rank") if key else best

    def consider(item: Node) -> Node:
        inner: list[Node] = []
        own = translator.save(item, inner)
        rank = translator.save(translator.invoke(key, [Load(own)]), inner) if key else own
        is_first = is_kind(Load(best_rank), "absent")
        wins = If(is_first, Const(True), Op(better, site, Load(rank), Load(best_rank)))
        return Seq(*inner, when(wins, Assign(best, Load(own)), Assign(best_rank, Load(rank))))

    return Seq(*steps, plan.each(consider, node), Op("found_or", site, Load(best), Load(fallback)))


def _search(translator: Translator, node: ast.Call, wanted: bool) -> Node:
    (items,) = arguments(translator, node, "one iterable", "items")
    return searched(translator, iterable(translator, items), node, wanted)


def _next(translator: Translator, node: ast.Call) -> Node:
    items, default = arguments(translator, node, "next(generator, default)", "items", "default?")
    if not isinstance(items, ast.GeneratorExp):
        translator.refuse(node, "an iterator as data", "write a for loop")
    plan = iterable(translator, items)
    steps = [*plan.start]
    ending: Node = Raise("StopIteration", "", translator.site(node))
    if default:
        ending = Load(translator.save(translator.value(default), steps))
    found = Block()
    return holding(found, *steps, plan.each(lambda item: Leave(found, item), node), ending)


def listed(translator: Translator, node: ast.expr) -> Node:
    """A new list of an iterable's items."""
    if is_lazy(translator, node):
        return gathered(translator, iterable(translator, node), node)
    return Op("copy_of", translator.site(node), translator.value(node))


def _list(translator: Translator, node: ast.Call) -> Node:
    (items,) = arguments(translator, node, "one iterable", "items?")
    return listed(translator, items) if items else Op("list", translator.site(node))


def _tuple(translator: Translator, node: ast.Call) -> Node:
    return Op("freeze", translator.site(node), _list(translator, node))


def sort(translator: Translator, node: ast.Call, items: Node, key: Any, reverse: Any) -> Node:
    """Sorts a list in place, and gives it."""
    site = translator.site(node)
    steps: list[Node] = []
    saved = translator.save(items, steps, "items")
    is_reversed = translator.save(translator.value(reverse) if reverse else Const(False), steps)
    ranks: Node = Load(saved)
    if key:
        with translator.inside(translator.inner_scope([])):
            translator.scope.bindings["items"] = saved
            plan = iterable(translator, ast.copy_location(ast.Name("items", ast.Load()), node))
        steps += plan.start
        keys = translator.save(Op("list", site), steps, "keys")

        def add_key(item: Node) -> Node:
            return Op("push", site, Load(keys), translator.invoke(key, [item]))

        steps.append(plan.each(add_key, node))
        ranks = Load(keys)
    return Seq(*steps, Op("sort_by", site, Load(saved), ranks, Load(is_reversed)), Load(saved))


def _sorted(translator: Translator, node: ast.Call) -> Node:
    usage = "sorted(items, key=..., reverse=...)"
    items, key, reverse = arguments(translator, node, usage, "items", "=key?", "=reverse?")
    return sort(translator, node, listed(translator, items), key, reverse)


def _length(translator: Translator, node: ast.Call) -> Node:
    (items,) = arguments(translator, node, "len(items)", "items")
    site = translator.site(node)
    if is_range(translator, items):
        return Op("range_size", site, bounds(translator, items))
    match items:
        case ast.Call(ast.Attribute(table, "keys" | "values" | "items"), [], []):
            return Op("size_of", site, Op("as_dict", site, translator.value(table)))
    if not isinstance(items, ast.ListComp):
        return Op("size_of", site, translator.value(items))
    # The items are evaluated and counted, but not kept.
    plan = generated(translator, items.generators, lambda: translator.value(items.elt))
    steps = [*plan.start]
    size = translator.save(Const(0), steps, "len")
    loop = plan.each(
        lambda item: Seq(item, Assign(size, Op("+", site, Load(size), Const(1)))), node
    )
    return Seq(*steps, loop, Load(size))


def classes(translator: Translator, node: ast.expr) -> list[type]:
    """The classes that an expression lists."""
    if isinstance(node, ast.Tuple | ast.List):
        return [own for inner in node.elts for own in classes(translator, inner)]
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr):
        return classes(translator, node.left) + classes(translator, node.right)
    if isinstance(node, ast.Constant) and node.value is None:
        return [type(None)]
    known = translator.known(node)
    if known is None or not isinstance(known.value, type):
        translator.refuse(node, "a class that is computed", "name the class, such as int")
    return [known.value]


def _isinstance(translator: Translator, node: ast.Call) -> Node:
    value, listing = arguments(translator, node, "isinstance(value, class)", "value", "class")
    wanted = tuple(classes(translator, listing))
    tags = [tag for tag, own in CLASSES.items() if issubclass(own, wanted)]
    return is_kind(translator.value(value), *tags)


def _float(translator: Translator, node: ast.Call) -> Node:
    (value,) = arguments(translator, node, "float(number)", "number?")
    if isinstance(value, ast.Constant) and isinstance(value.value, str):
        try:
            return Const(float(value.value))
        except ValueError as error:
            return Raise("ValueError", str(error), translator.site(node))
    return Op("as_float", translator.site(node), translator.value(value) if value else Const(0))


def _fold(translator: Translator, node: ast.Call, name: str, neutral: int) -> Node:
    """`math.gcd` or `math.lcm`, of any number of integers."""
    if node.keywords:
        translator.refuse(node, "these arguments", "give each one by its position")
    site = translator.site(node)
    steps: list[Node] = []
    if has_star(node.args):
        plan = iterable(translator, ast.copy_location(ast.List(node.args, ast.Load()), node))
        total = translator.save(Const(neutral), steps, name)
        loop = plan.each(lambda item: Assign(total, Op(name, site, Load(total), item)), node)
        return Seq(*plan.start, *steps, loop, Load(total))
    values: list[Node] = [Load(translator.save(translator.value(own), steps)) for own in node.args]
    values += [Const(neutral) for _ in range(2 - len(values))]
    so_far = values[0]
    for value in values[1:]:
        so_far = Op(name, site, so_far, value)
    return Seq(*steps, so_far)


def _recursion_limit(translator: Translator, node: ast.Call) -> Node:
    """Compiled code has no such limit."""
    (limit,) = arguments(translator, node, "sys.setrecursionlimit(limit)", "limit")
    return Seq(translator.value(limit), Const(None))


REDUCERS: list[tuple[object, Callable[[Translator, ast.Call], Node]]] = [
    (all, lambda translator, node: _search(translator, node, False)),
    (any, lambda translator, node: _search(translator, node, True)),
    (float, _float),
    (isinstance, _isinstance),
    (len, _length),
    (list, _list),
    (max, lambda translator, node: _extreme(translator, node, ">")),
    (min, lambda translator, node: _extreme(translator, node, "<")),
    (next, _next),
    (sorted, _sorted),
    (sum, _sum),
    (tuple, _tuple),
    (math.gcd, lambda translator, node: _fold(translator, node, "common_divisor", 0)),
    (math.lcm, lambda translator, node: _fold(translator, node, "common_multiple", 1)),
    (math.prod, _product),
    (sys.setrecursionlimit, _recursion_limit),
]
