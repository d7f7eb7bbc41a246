"""Loops over ranges, sequences, dicts and generator expressions.

An iterable is never a value. It is a plan: steps that start it, and a way to run some code on each
of its items. So `sum(k * k for k in range(n))` is the same loop as the `for` that adds the squares.
"""

from __future__ import annotations

import ast
import itertools
from collections.abc import Callable

from .binding import has_star
from .scope import Scope
from .translator import Translator
from .tree import (
    Assign,
    Block,
    Const,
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
    is_op,
    unless,
    when,
)

Consumer = Callable[[Node], Node]
"""Gives the code for one item, from the expression for that item."""

VIEWS = ("keys", "values", "items")


class Iterable:
    def __init__(self, start: list[Node], each: Callable[[Consumer, ast.AST], Node]) -> None:
        self.start = start
        self.each = each
        """The loop, for a consumer and the syntax that the loop is reported at."""
        self.take: Callable[[Block], Node] | None = None
        """The next item, or else a jump out of the block. A generator expression has none."""
        self.counter: Symbol | None = None
        """The variable that holds the next item, if the items count up by one."""


def is_range(translator: Translator, node: ast.expr) -> bool:
    match node:
        case ast.Call(maker):
            return translator.names(maker, range)
        case ast.Name(name):
            return getattr(translator.scope.find(name), "is_range", False)
        case ast.Subscript(whole, ast.Slice(None, None, ast.UnaryOp(ast.USub(), ast.Constant(1)))):
            return is_range(translator, whole)
    return False


def is_lazy(translator: Translator, node: ast.expr) -> bool:
    """Whether an expression is an iterable that can only be looped over."""
    if is_range(translator, node):
        return True
    if not isinstance(node, ast.Call):
        return isinstance(node, ast.GeneratorExp)
    makers = reversed, enumerate, zip, itertools.count
    return _view(translator, node) is not None or translator.names(node.func, *makers)


def _view(translator: Translator, node: ast.Call) -> ast.Attribute | None:
    method = node.func
    if isinstance(method, ast.Attribute) and method.attr in VIEWS and not node.args:
        return None if translator.known(method.value) else method
    return None


def iterable(translator: Translator, node: ast.expr, name: str = "i") -> Iterable:
    """`name` is what a report calls the loop's counter."""
    if isinstance(node, ast.GeneratorExp):
        return generated(translator, node.generators, lambda: translator.value(node.elt))
    if is_range(translator, node):
        return _range(translator, node, name)
    if not (isinstance(node, ast.Call) and is_lazy(translator, node)):
        return _sequence(translator, node, translator.value(node))
    if view := _view(translator, node):
        return _dict_view(translator, view)
    if translator.names(node.func, reversed):
        return _reversed(translator, node, name)
    if translator.names(node.func, enumerate):
        return _enumerate(translator, node)
    if translator.names(node.func, zip):
        return _zip(translator, node)
    return _count(translator, node, name)


def _stepwise(translator: Translator, start: list[Node], take: Callable[[Block], Node]) -> Iterable:
    def each(consume: Consumer, where: ast.AST) -> Node:
        done = Block()
        item = translator.temporary("item")
        body = Seq(Assign(item, take(done)), consume(Load(item)))
        return holding(done, Loop(translator.site(where), body))

    plan = Iterable(start, each)
    plan.take = take
    return plan


def _counting(
    translator: Translator, start: list[Node], first: Node, step: Node, name: str
) -> tuple[Symbol, Callable[[], Node]]:
    """A counter, and a way to read it and move it on."""
    counter = translator.save(first, start, name)
    stride = translator.save(step, start, "step")

    def advance() -> Node:
        old = translator.temporary(name)
        moved = Op("+", None, Load(counter), Load(stride))
        return Seq(Assign(old, Load(counter)), Assign(counter, moved), Load(old))

    return counter, advance


def _arguments(translator: Translator, node: ast.Call, least: int, most: int) -> list[ast.expr]:
    if node.keywords or has_star(node.args) or not least <= len(node.args) <= most:
        translator.refuse(node, "these arguments", "give each one by its position")
    return node.args


def bounds(translator: Translator, node: ast.expr) -> Node:
    """The start, the stop and the step of a range, as a tuple."""
    if isinstance(node, ast.Subscript):
        return Op("reversed_bounds", translator.site(node), bounds(translator, node.value))
    if not isinstance(node, ast.Call):
        symbol = translator.scope.find(getattr(node, "id", ""))
        assert isinstance(symbol, Symbol)
        return Load(symbol, translator.site(node))
    values = [translator.value(argument) for argument in _arguments(translator, node, 1, 3)]
    if len(values) == 1:
        values.insert(0, Const(0))
    return Op("range_bounds", translator.site(node), *[*values, Const(1)][:3])


def _range(translator: Translator, node: ast.expr, name: str, backward: bool = False) -> Iterable:
    site = translator.site(node)
    start: list[Node] = []
    triple = bounds(translator, node)
    saved = translator.save(Op("reversed_bounds", site, triple) if backward else triple, start)
    first, last, step = (Op("get_item", site, Load(saved), Const(index)) for index in range(3))
    stop = translator.save(last, start, "stop")
    stride = translator.save(step, start, "step")
    counter, advance = _counting(translator, start, first, Load(stride), name)

    def take(done: Block) -> Node:
        return If(
            Op("is_before", site, Load(counter), Load(stop), Load(stride)), advance(), Leave(done)
        )

    plan = _stepwise(translator, start, take)
    if (
        not backward
        and is_op(triple, "range_bounds")
        and getattr(triple.parts[2], "value", None) == 1
    ):
        plan.counter = counter
    return plan


def _count(translator: Translator, node: ast.Call, name: str) -> Iterable:
    values = [translator.value(argument) for argument in _arguments(translator, node, 0, 2)]
    values += [Const(0), Const(1)][len(values) :]
    first, step = (Op("whole_number", translator.site(node), value) for value in values)
    start: list[Node] = []
    _, advance = _counting(translator, start, first, step, name)
    return _stepwise(translator, start, lambda _: advance())


def _sequence(translator: Translator, node: ast.expr, value: Node) -> Iterable:
    site = translator.site(node)
    start: list[Node] = []
    whole = translator.save(value, start)
    name = node.id if isinstance(node, ast.Name) else "items"
    items = translator.save(Op("elements", site, Load(whole)), start, name)
    size = translator.save(Op("fixed_size", site, Load(whole)), start, "size")
    counter, advance = _counting(translator, start, Const(0), Const(1), "index")

    def take(done: Block) -> Node:
        has_more = Op("has_more", site, Load(items), Load(counter), Load(size))
        return If(has_more, Op("load", site, Load(items), advance()), Leave(done))

    return _stepwise(translator, start, take)


def _dict_view(translator: Translator, view: ast.Attribute) -> Iterable:
    site = translator.site(view)
    start: list[Node] = []
    table = translator.save(Op("as_dict", site, translator.value(view.value)), start)
    keys = translator.save(Op("dict_keys", site, Load(table)), start, "keys")
    values = translator.save(Op("dict_values", site, Load(table)), start, "values")
    size = translator.save(Op("length", site, Load(keys)), start, "size")
    counter, advance = _counting(translator, start, Const(0), Const(1), "index")

    def take(done: Block) -> Node:
        index = translator.temporary("index")
        key, value = (Op("load", site, Load(part), Load(index)) for part in (keys, values))
        item = {"keys": key, "values": value, "items": Op("tuple", site, key, value)}[view.attr]
        has_more = Op("has_more", site, Load(keys), Load(counter), Load(size))
        return If(has_more, Seq(Assign(index, advance()), item), Leave(done))

    return _stepwise(translator, start, take)


def _reversed(translator: Translator, node: ast.Call, name: str) -> Iterable:
    (inner,) = _arguments(translator, node, 1, 1)
    if is_range(translator, inner):
        return _range(translator, inner, name, backward=True)
    site = translator.site(node)
    start: list[Node] = []
    items = translator.save(Op("reversible", site, translator.value(inner)), start, "items")
    last = Op("-", site, Op("length", site, Load(items)), Const(1))
    counter, advance = _counting(translator, start, last, Const(-1), "index")

    def take(done: Block) -> Node:
        has_more = Op("has_index", site, Load(items), Load(counter))
        return If(has_more, Op("load", site, Load(items), advance()), Leave(done))

    return _stepwise(translator, start, take)


def _enumerate(translator: Translator, node: ast.Call) -> Iterable:
    given = [*node.args, *(own.value for own in node.keywords if own.arg == "start")]
    if not node.args or len(given) > 2 or len(given) < len(node.args) + len(node.keywords):
        translator.refuse(node, "these arguments", "write enumerate(items, start)")
    site = translator.site(node)
    inner = iterable(translator, given[0])
    first = Op("as_index", site, translator.value(given[1])) if given[1:] else Const(0)
    start = [*inner.start]
    _, advance = _counting(translator, start, first, Const(1), "count")

    def numbered(item: Node) -> Node:
        steps: list[Node] = []
        saved = translator.save(item, steps)
        return Seq(*steps, Op("tuple", site, advance(), Load(saved)))

    if take := inner.take:
        return _stepwise(translator, start, lambda done: numbered(take(done)))
    return Iterable(start, lambda use, where: inner.each(lambda item: use(numbered(item)), where))


def _zip(translator: Translator, node: ast.Call) -> Iterable:
    site = translator.site(node)
    is_strict = False
    match node.keywords:
        case [ast.keyword("strict", ast.Constant(bool(is_strict)))]:
            node = ast.copy_location(ast.Call(node.func, node.args, []), node)
    match node.args, node.keywords:
        case [ast.Starred(rows)], [] if not is_strict:
            return _sequence(translator, node, Op("transposed", site, translator.value(rows)))
    plans = [iterable(translator, inner) for inner in _arguments(translator, node, 1, 64)]
    takes = [plan.take for plan in plans if plan.take]
    if len(takes) < len(plans):
        translator.refuse(node, "a generator expression in zip", "make it a list")

    def mismatch() -> Node:
        return Raise("ValueError", "the arguments of zip() differ in length", site)

    def has_ended(take: Callable[[Block], Node]) -> Node:
        ended = Block()
        return holding(ended, take(ended), mismatch())

    def or_else(take: Callable[[Block], Node], *ending: Node) -> Node:
        taken = Block()
        ended = Block()
        return holding(taken, holding(ended, Leave(taken, take(ended))), *ending)

    def take_all(done: Block) -> Node:
        if not is_strict:
            return Op("tuple", site, *(take(done) for take in takes))
        first = or_else(takes[0], *map(has_ended, takes[1:]), Leave(done))
        return Op("tuple", site, first, *(or_else(take, mismatch()) for take in takes[1:]))

    return _stepwise(translator, [step for plan in plans for step in plan.start], take_all)


def counter_name(target: ast.expr) -> str:
    return target.id if isinstance(target, ast.Name) and target.id != "_" else "count"


def generated(
    translator: Translator, clauses: list[ast.comprehension], element: Callable[[], Node]
) -> Iterable:
    """The items of a comprehension. Its first iterable is evaluated outside its scope."""
    first = iterable(translator, clauses[0].iter, counter_name(clauses[0].target))
    targets = [inner for clause in clauses for inner in ast.walk(clause.target)]
    scope = translator.inner_scope([name.id for name in targets if isinstance(name, ast.Name)])

    def each(consume: Consumer, where: ast.AST) -> Node:
        def loop(plan: Iterable, depth: int) -> Node:
            return plan.each(lambda item: body(item, depth), where)

        def body(item: Node, depth: int) -> Node:
            clause = clauses[depth]
            is_last = depth == len(clauses) - 1
            bound, tests = _clause(translator, scope, clause, item)
            with translator.inside(scope):
                if is_last:
                    value = element()
                else:
                    later = clauses[depth + 1]
                    plan = iterable(translator, later.iter, counter_name(later.target))
            # The consumer is the code around the comprehension, and has that code's scope.
            rest = consume(value) if is_last else Seq(*plan.start, loop(plan, depth + 1))
            for test in reversed(tests):
                rest = when(test, rest)
            return Seq(bound, rest)

        return loop(first, 0)

    return Iterable(first.start, each)


def _clause(
    translator: Translator, scope: Scope, clause: ast.comprehension, item: Node
) -> tuple[Node, list[Node]]:
    with translator.inside(scope):
        return translator.assign(clause.target, item), [translator.test(own) for own in clause.ifs]


def gathered(translator: Translator, plan: Iterable, where: ast.AST) -> Node:
    """A new list of the items."""
    site = translator.site(where)
    steps = [*plan.start]
    items = translator.save(Op("list", site), steps, "items")
    loop = plan.each(lambda item: Op("gather", site, Load(items), item), where)
    return Seq(*steps, loop, Load(items))


def searched(translator: Translator, plan: Iterable, where: ast.AST, wanted: bool) -> Node:
    """Whether an item has the wanted truth, for `any`; or whether none has, for `all`."""
    found = Block()
    check = when if wanted else unless
    loop = plan.each(lambda item: check(item, Leave(found, Const(wanted))), where)
    return holding(found, *plan.start, loop, Const(not wanted))
