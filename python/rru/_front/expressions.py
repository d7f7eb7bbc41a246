"""Translates expressions."""

from __future__ import annotations

import ast

from . import calls
from .binding import has_star
from .iteration import bounds, gathered, generated, is_lazy, is_range, iterable
from .operators import COMPARISONS
from .places import MISSING, is_data
from .reducers import CLASSES, classes
from .scope import RECEIVER, Known
from .translator import Callee, Translator
from .tree import (
    ABSENT,
    Block,
    Const,
    If,
    Leave,
    Load,
    Node,
    Op,
    Raise,
    Repeats,
    Seq,
    Symbol,
    both,
    holding,
    is_kind,
    is_op,
    negated,
    when,
)

OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "true_divide",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.USub: "negate",
    ast.UAdd: "as_number",
    ast.Invert: "invert",
}

STRINGS = "strings as data", "use ints; a string may stand only in raise and assert"
SETS = "sets", "use a dict whose keys are the members, or a list of flags"
GENERATORS = "yield", "append the items to a list, and return that"
REFUSED: dict[type[ast.AST], tuple[str, str]] = {
    ast.JoinedStr: STRINGS,
    ast.Set: SETS,
    ast.SetComp: SETS,
    ast.Yield: GENERATORS,
    ast.YieldFrom: GENERATORS,
    ast.Lambda: ("functions as data", "write a def, and call it by its name"),
    ast.GeneratorExp: ("a generator as data", "make it a list, or loop over it where it is made"),
    ast.Starred: ("`*` here", "give each value by itself"),
}


class Expressions(Translator):
    def value(self, node: ast.expr) -> Node:
        translate = getattr(self, f"_value_of_{type(node).__name__}", None)
        if translate is None:
            general = f"this expression ({type(node).__name__})", "spell it with simpler ones"
            self.refuse(node, *REFUSED.get(type(node), general))
        translated: Node = translate(node)
        return translated

    def test(self, node: ast.expr) -> Node:
        if not isinstance(node, ast.BoolOp):
            return self.value(node)
        *first, last = map(self.test, node.values)
        for test in reversed(first):
            last = both(test, last) if isinstance(node.op, ast.And) else If(test, Const(True), last)
        return last

    def invoke(self, node: ast.expr, arguments: list[Node]) -> Node:
        return calls.invoke(self, node, arguments)

    def operator(self, node: ast.AST, operator: ast.AST) -> str:
        if type(operator) not in OPERATORS:
            self.refuse(node, "the operator @", "write the loops of the product")
        return OPERATORS[type(operator)]

    def slice_parts(self, node: ast.Slice) -> list[Node]:
        return [
            self.value(own) if own else Const(None) for own in (node.lower, node.upper, node.step)
        ]

    def _value_of_Constant(self, node: ast.Constant) -> Node:
        if isinstance(node.value, str | bytes):
            self.refuse(node, *STRINGS)
        if not is_data(node.value):
            self.refuse(node, f"a value of type {type(node.value).__name__}", "use ints or floats")
        return Const(node.value)

    def _value_of_Name(self, node: ast.Name) -> Node:
        binding = self.scope.find(node.id)
        if is_range(self, node):
            self.refuse(node, "a range as data", "loop over it, or put it in list(...)")
        if isinstance(binding, Symbol):
            return Load(binding, self.site(node))
        if self.function is None and node.id == "ABSENT":
            return Const(ABSENT)
        if isinstance(binding, Known) and is_data(binding.value):
            return Const(binding.value)
        return self._outer_value(node, "NameError", f"name '{node.id}' is not defined")

    def _value_of_Attribute(self, node: ast.Attribute) -> Node:
        return self._outer_value(node, "AttributeError", f"there is no attribute '{node.attr}'")

    def _outer_value(self, node: ast.expr, error: str, message: str) -> Node:
        place = self.place(node)
        known = self.known(node)
        is_receivers = place is not None and place.holder is None
        if is_receivers or (place is None and (known is None or known.value is RECEIVER)):
            self.refuse(node, "objects with state", "pass the attribute as an argument")
        if known is not None or place is None:
            value = known.value if known else None
            if callable(value) or isinstance(value, Callee):
                self.refuse(node, "functions as data", "call a function by its own name")
            instead = "data is ints, floats, bools, None, tuples, lists and dicts"
            self.refuse(node, f"a value of type {type(value).__name__}", instead)
        if place.read() is MISSING:
            self.unit.outside.fix(place)
            return Raise(error, message, self.site(node))
        loaded = self.unit.outside.data(place, ast.unparse(node))
        loaded.site = self.site(node)
        return loaded

    def _value_of_NamedExpr(self, node: ast.NamedExpr) -> Node:
        return self.assign(node.target, self.value(node.value))

    def _value_of_BinOp(self, node: ast.BinOp) -> Node:
        name = self.operator(node, node.op)
        left = self.value(node.left)
        right = self.value(node.right)
        if name == "*" and is_op(left, "list") and len(left.parts) == 1:
            return Op("repeat_item", self.site(node), left.parts[0], right)
        return Op(name, self.site(node), left, right)

    def _value_of_UnaryOp(self, node: ast.UnaryOp) -> Node:
        if isinstance(node.op, ast.Not):
            return negated(self.test(node.operand))
        operand = self.value(node.operand)
        if isinstance(node.op, ast.USub) and isinstance(operand, Const):
            if isinstance(operand.value, int | float):
                return Const(-operand.value)
        return Op(self.operator(node, node.op), self.site(node), operand)

    def _value_of_BoolOp(self, node: ast.BoolOp) -> Node:
        *first, last = map(self.value, node.values)
        for value in reversed(first):
            is_and = isinstance(node.op, ast.And)
            steps: list[Node] = []
            decided: Node = Const(not is_and)
            # A bool is not saved, so what its test shows of a type still holds in the rest.
            if not _is_bool(value):
                saved = self.save(value, steps)
                value = Load(saved)
                decided = Load(saved)
            choice = If(value, last, decided) if is_and else If(value, decided, last)
            last = Seq(*steps, choice) if steps else choice
        return last

    def _value_of_IfExp(self, node: ast.IfExp) -> Node:
        return If(self.test(node.test), self.value(node.body), self.value(node.orelse))

    def _value_of_Compare(self, node: ast.Compare) -> Node:
        if isinstance(node.left, ast.Call) and self.names(node.left.func, type):
            return self._class_test(node, node.left)
        return self._chain(node, self.value(node.left), 0)

    def _chain(self, node: ast.Compare, left: Node, index: int) -> Node:
        operator = node.ops[index]
        right = node.comparators[index]
        if index == len(node.ops) - 1:
            if isinstance(operator, ast.In | ast.NotIn):
                found = self._membership(node, left, right)
                return found if isinstance(operator, ast.In) else negated(found)
            return self._comparison(node, operator, left, self.value(right))
        steps: list[Node] = []
        first = self.hold(left, steps)
        middle = self.hold(self.value(right), steps)
        holds = self._comparison(node, operator, first(), middle())
        return Seq(*steps, both(holds, self._chain(node, middle(), index + 1)))

    def _comparison(self, node: ast.Compare, operator: ast.cmpop, left: Node, right: Node) -> Node:
        if type(operator) in OPERATORS:
            return Op(OPERATORS[type(operator)], self.site(node), left, right)
        if isinstance(operator, ast.In | ast.NotIn):
            holds = Op("contains", self.site(node), left, right)
        elif isinstance(right, Const) and right.value is None:
            holds = is_kind(left, "none")
        else:
            holds = Op("identical", self.site(node), left, right)
        return holds if isinstance(operator, ast.In | ast.Is) else negated(holds)

    def _membership(self, node: ast.Compare, left: Node, right: ast.expr) -> Node:
        site = self.site(node)
        steps: list[Node] = []
        if is_range(self, right):
            return Op("in_range", site, left, bounds(self, right))
        match right:
            case ast.Call(ast.Attribute(table, "keys"), [], []):
                return Op("contains", site, left, Op("as_dict", site, self.value(table)))
            case ast.Tuple(items) | ast.List(items) if not has_star(items):
                # With no container, the test is plain arithmetic.
                wanted = self.hold(left, steps)
                found: Node = Const(False)
                for item in reversed([self.hold(self.value(item), steps) for item in items]):
                    found = If(Op("matches", site, item(), wanted()), Const(True), found)
                return Seq(*steps, found)
        if not is_lazy(self, right):
            return Op("contains", site, left, self.value(right))
        saved = self.save(left, steps)
        plan = iterable(self, right)
        block = Block()

        def check(item: Node) -> Node:
            return when(Op("matches", site, item, Load(saved)), Leave(block, Const(True)))

        return holding(block, *steps, *plan.start, plan.each(check, node), Const(False))

    def _class_test(self, node: ast.Compare, call: ast.Call) -> Node:
        """`type(value) is int`, and the like."""
        operator = node.ops[0]
        if len(node.ops) > 1 or len(call.args) != 1 or isinstance(operator, ORDERINGS):
            self.refuse(node, "classes as data", "use isinstance")
        wanted = classes(self, node.comparators[0])
        holds = is_kind(self.value(call.args[0]), *(t for t in CLASSES if CLASSES[t] in wanted))
        return holds if isinstance(operator, ast.Is | ast.Eq | ast.In) else negated(holds)

    def _value_of_Call(self, node: ast.Call) -> Node:
        return calls.call(self, node)

    def _value_of_Subscript(self, node: ast.Subscript) -> Node:
        items = self.value(node.value)
        if isinstance(node.slice, ast.Slice):
            return Op("get_slice", self.site(node), items, *self.slice_parts(node.slice))
        return Op("get_item", self.site(node), items, self.value(node.slice))

    def _value_of_Tuple(self, node: ast.Tuple) -> Node:
        if has_star(node.elts):
            return Op("freeze", self.site(node), self._value_of_List(node))
        return Op("tuple", self.site(node), *map(self.value, node.elts))

    def _value_of_List(self, node: ast.List | ast.Tuple) -> Node:
        site = self.site(node)
        if not has_star(node.elts):
            return Op("list", site, *map(self.value, node.elts))
        steps: list[Node] = []
        items = self.save(Op("list", site), steps, "items")
        for element in node.elts:
            if isinstance(element, ast.Starred):
                steps.append(calls.extended(self, Load(items), element.value))
            else:
                steps.append(Op("push", site, Load(items), self.value(element)))
        return Seq(*steps, Load(items))

    def _value_of_ListComp(self, node: ast.ListComp) -> Node:
        made = gathered(self, generated(self, node.generators, lambda: self.value(node.elt)), node)
        match node.generators:
            case [ast.comprehension(ast.Name(target), ast.Call(maker, [_]), [])]:
                mentions = [own for own in ast.walk(node.elt) if isinstance(own, ast.Name)]
                names = {own.id for own in mentions if isinstance(own.ctx, ast.Load)}
                if self.names(maker, range) and target not in names:
                    return self._repeats(made, node.elt)
        return made

    def _repeats(self, made: Node, element: ast.expr) -> Node:
        scope = self.scope

        def translated() -> Node:
            with self.inside(scope):
                return self.value(element)

        stop = next(node for node in made.walk() if is_op(node, "range_bounds")).parts[1]
        return Repeats(made, stop, translated)

    def _value_of_Dict(self, node: ast.Dict) -> Node:
        keys = [key for key in node.keys if key]
        if len(keys) < len(node.values):
            self.refuse(node, "`**` in a dict", "use copy() and update()")
        site = self.site(node)
        if not keys:
            return Op("builtin_dict", site, Const(ABSENT))
        steps: list[Node] = []
        held = [
            (self.hold(self.value(key), steps), self.hold(self.value(value), steps))
            for key, value in zip(keys, node.values, strict=True)
        ]
        columns = (Op("list", site, *(entry[side]() for entry in held)) for side in (0, 1))
        made = Op("dict_of", site, *columns)
        return Seq(*steps, made) if steps else made

    def _value_of_DictComp(self, node: ast.DictComp) -> Node:
        site = self.site(node)

        def entry() -> Node:
            return Op("tuple", site, self.value(node.key), self.value(node.value))

        plan = generated(self, node.generators, entry)
        steps = [*plan.start]
        table = self.save(Op("builtin_dict", site, Const(ABSENT)), steps, "table")
        loop = plan.each(lambda pair: Op("put_pair", site, Load(table), pair), node)
        return Seq(*steps, loop, Load(table))


ORDERINGS = ast.Lt | ast.LtE | ast.Gt | ast.GtE


def _is_bool(node: Node) -> bool:
    if isinstance(node, If):
        return all(map(_is_bool, node.parts[1:]))
    if isinstance(node, Op):
        return node.name in COMPARISONS or node.name.startswith("is_")
    return isinstance(node, Const) and isinstance(node.value, bool)
