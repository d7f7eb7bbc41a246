"""Translates calls: of the user's functions, of built-in functions, and of methods."""

from __future__ import annotations

import ast
import builtins
import math
from collections.abc import Callable
from types import BuiltinFunctionType

from . import library
from .binding import Mismatch, bind, defaults, has_star, positional
from .iteration import is_lazy, iterable
from .places import MISSING, Place
from .primitives import PRIMITIVES
from .reducers import REDUCERS, arguments, sort
from .scope import NO_KEYWORDS
from .source import Site
from .translator import Callee, Translator
from .tree import ABSENT, Call, Const, Load, Node, Op, Raise, Seq

REFUSED_FUNCTIONS = {
    ("print", "input", "open"): ("input and output", "return the value, and print it outside"),
    ("str", "repr", "format", "bin", "hex", "oct", "chr", "ord"): (
        "strings as data",
        "take digits with divmod(n, 10), and bits with n.bit_count() and n.bit_length()",
    ),
    ("set", "frozenset"): ("sets", "use a dict whose keys are the members, or a list of flags"),
    ("map", "filter", "reduce"): ("functions as data", "write a comprehension or a loop"),
    ("range", "zip", "enumerate", "reversed", "iter", "count"): (
        "an iterator as data",
        "loop over it where it is made, or put it in list(...)",
    ),
}


def call(translator: Translator, node: ast.Call) -> Node:
    function = node.func
    if translator.function is None and isinstance(function, ast.Name):
        if function.id in PRIMITIVES and not hasattr(builtins, function.id):
            return Op(function.id, None, *map(translator.value, node.args))
    known = translator.known(function)
    if isinstance(function, ast.Attribute) and translator.place(function) is None:
        return _method(translator, node, function)
    for builtin, translate in REDUCERS:
        if known and known.value is builtin:
            return translate(translator, node)
    target = _target(translator, function)
    steps: list[Node] = []
    given = _positional(translator, node, target, steps)
    keywords = {}
    for keyword in node.keywords:
        if keyword.arg is not None:
            keywords[keyword.arg] = translator.value(keyword.value)
        elif not translator.names(keyword.value, NO_KEYWORDS):
            translator.refuse(node, "`**` in a call", "name each argument")
    if keywords:
        # They are bound in another order than they are evaluated.
        given = [translator.hold(value, steps)() for value in given]
        keywords = {name: translator.hold(value, steps)() for name, value in keywords.items()}
    made = _apply(translator, node, target, given, keywords)
    return Seq(*steps, made) if steps else made


def invoke(translator: Translator, function: ast.expr, given: list[Node]) -> Node:
    if isinstance(function, ast.Lambda):
        return Seq(*translator.apply_lambda(function, given))
    if any(translator.names(function, builtin) for builtin, _ in REDUCERS):
        # These are translated from syntax, so the arguments are given names.
        names = [f"argument {index}" for index in range(len(given))]
        loads: list[ast.expr] = [ast.Name(name, ast.Load()) for name in names]
        written = ast.copy_location(ast.Call(function, loads, []), function)
        with translator.inside(translator.inner_scope(names)):
            steps = [translator.assign(*pair) for pair in zip(loads, given, strict=True)]
            return Seq(*steps, call(translator, ast.fix_missing_locations(written)))
    return _apply(translator, function, _target(translator, function), given, {})


def _target(translator: Translator, node: ast.expr) -> Callee | str | Node:
    """A function of the user's, the name of one of the library's, or the error of calling it."""
    if translator.function is None and isinstance(node, ast.Name) and library.has(node.id):
        return node.id
    known = translator.known(node)
    place = translator.place(node)
    if known is None:
        if place and place.read(translator.unit.outside.receiver) is MISSING:
            return translator.value(node)
        translator.refuse(node, "functions as data", "call a function by its own name")
    if isinstance(known.value, Callee):
        if not known.value.is_defined:
            translator.refuse(node, "a call before the def", "move the def up")
        return known.value
    if callee := translator.unit.callee(known.value, _is_bound(translator, place)):
        return callee
    name = getattr(known.value, "__name__", type(known.value).__name__)
    for prefix, module in ("builtin", builtins), ("math", math):
        if getattr(module, name, None) is known.value and library.has(f"{prefix}_{name}"):
            return f"{prefix}_{name}"
    for names, (construct, instead) in REFUSED_FUNCTIONS.items():
        if name in names and isinstance(known.value, BuiltinFunctionType | type):
            translator.refuse(node, f"{construct}, as in {name}()", instead)
    if isinstance(known.value, type):
        instead = "keep the state in variables, lists or dicts"
        translator.refuse(node, f"objects with state, as in {name}()", instead)
    instead = "call it outside the compiled function, and pass its result in"
    translator.refuse(node, f"a call of {ast.unparse(node)}", instead)


def _is_bound(translator: Translator, place: Place | None) -> bool:
    """Whether the place holds a method that takes the call's `self`."""
    if place is None or place.holder is not None:
        return False
    receiver = translator.unit.outside.receiver
    owner = getattr(getattr(receiver, place.name), "__self__", None)
    return owner is receiver or owner is type(receiver)


def _positional(
    translator: Translator, node: ast.Call, target: Callee | str | Node, steps: list[Node]
) -> list[Node]:
    if not has_star(node.args):
        return [translator.value(argument) for argument in node.args]
    if not isinstance(target, Callee) or target.node.args.vararg:
        translator.refuse(node, "`*` in this call", "give each argument by itself")
    site = translator.site(node)
    count = len(positional(target.node.args)) - target.takes_receiver
    count -= sum(keyword.arg is not None for keyword in node.keywords)
    only = node.args[0]
    if len(node.args) == 1 and isinstance(only, ast.Starred) and isinstance(only.value, ast.Name):
        whole = translator.value(only.value)
    else:
        whole = translator.value(ast.copy_location(ast.Tuple(node.args, ast.Load()), node))
    checked = Op("all_arguments", site, whole, Const(count))
    saved = translator.save(Op("exactly", site, checked, Const(count)), steps)
    return [Op("get_item", site, Load(saved), Const(index)) for index in range(count)]


def _apply(
    translator: Translator,
    node: ast.expr,
    target: Callee | str | Node,
    given: list[Node],
    keywords: dict[str, Node],
) -> Node:
    if isinstance(target, Node):
        return target
    site = translator.site(node)
    if isinstance(target, str):
        signature = library.syntax(target).args
        try:
            return Op(target, site, *bind(signature, given, keywords, _default(signature), site))
        except Mismatch as mismatch:
            translator.refuse(node, "these arguments", f"the function {mismatch}")
    if keywords and target.node.args.kwarg:
        translator.refuse(node, "`**keywords`", "give the arguments by position")
    return call_of(target, site, given, keywords)


def call_of(
    callee: Callee, site: Site | None, given: list[Node], keywords: dict[str, Node]
) -> Node:
    """A call of a function of the user's."""
    receiver: list[Node] = [Const(None)] if callee.takes_receiver else []
    try:
        bound = bind(callee.node.args, receiver + given, keywords, callee.default, site)
    except Mismatch as mismatch:
        error = Raise("TypeError", f"{callee.definition.name}() {mismatch}", site)
        return Seq(*given, *keywords.values(), error)
    return Call(callee.definition, site, *bound[len(receiver) :])


def _default(signature: ast.arguments) -> Callable[[str], Node | None]:
    def default(name: str) -> Node | None:
        node = defaults(signature).get(name)
        if node is None:
            return None
        return Const(ABSENT if isinstance(node, ast.Name) else ast.literal_eval(node))

    return default


def _method(translator: Translator, node: ast.Call, method: ast.Attribute) -> Node:
    site = translator.site(node)
    if method.attr == "cache_clear" and translator.known(method.value) and not node.args:
        cached = _target(translator, method.value)
        if isinstance(cached, Callee) and cached.clears is not None:
            cached.clears.append(Seq(Const(None)))
            return cached.clears[-1]
    receiver = translator.value(method.value)
    if method.attr == "sort":
        usage = "items.sort(key=..., reverse=...)"
        key, reverse = arguments(translator, node, usage, "=key?", "=reverse?")
        return Seq(sort(translator, node, Op("as_list", site, receiver), key, reverse), Const(None))
    if method.attr == "extend" and len(node.args) == 1 and is_lazy(translator, node.args[0]):
        return Seq(extended(translator, Op("as_list", site, receiver), node.args[0]), Const(None))
    name = f"method_{method.attr}"
    if not library.has(name):
        instead = "the manual lists the methods of ints, lists, tuples and dicts that it does"
        translator.refuse(node, f"the method {method.attr}()", instead)
    if node.keywords:
        translator.refuse(node, "these arguments", "give each one by its position")
    return _apply(translator, node, name, [receiver, *map(translator.value, node.args)], {})


def extended(translator: Translator, items: Node, more: ast.expr) -> Node:
    """Appends each item as it is made, since the next may read it. Gives the list."""
    site = translator.site(more)
    steps: list[Node] = []
    saved = translator.save(items, steps, "items")
    plan = iterable(translator, more)
    loop = plan.each(lambda item: Op("push", site, Load(saved), item), more)
    return Seq(*steps, *plan.start, loop, Load(saved))
