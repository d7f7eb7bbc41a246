"""Translates statements, and so a function's whole body."""

from __future__ import annotations

import ast
import sys

from .assignments import OBJECTS
from .declarations import Declarations, defined_name
from .expressions import GENERATORS
from .iteration import counter_name, iterable
from .scope import own_nodes
from .source import FunctionNode
from .translator import Callee, Statement
from .tree import (
    Block,
    Const,
    If,
    Leave,
    Load,
    Loop,
    Node,
    Raise,
    Seq,
    Symbol,
    holding,
    unless,
)

REFUSED = {
    "Try": ("try", "test for the case beforehand, or catch the exception outside"),
    "With": ("with", "do input and output outside the compiled function"),
    "ClassDef": OBJECTS,
    "Match": ("match", "write if and elif"),
}


class Statements(Declarations):
    def translate(self, node: FunctionNode) -> None:
        """Fills in the definition's body."""
        body = self.definition.body
        if isinstance(node, ast.Lambda):
            holding(body, Leave(body, self.value(node.body)))
            return
        for inner in own_nodes(node):
            if isinstance(inner, ast.Yield | ast.YieldFrom):
                self.refuse(inner, *GENERATORS)
        self.declare_names(node)
        holding(body, *self.block(node.body), Leave(body, Const(None)))

    def block(self, statements: list[ast.stmt]) -> list[Node]:
        steps = []
        match statements:
            case [*before, ast.Assign([ast.Name()], text) as message, ast.Raise() as error] if (
                _has_text(text)
            ):
                return [*self.block(before), self._run_Raise(error, message)]
        for statement in statements:
            kind = "FunctionDef" if defined_name(statement) else type(statement).__name__
            translate = getattr(self, f"_run_{kind}", None)
            if translate is None:
                general = f"this statement ({kind})", "spell it with simpler ones"
                self.refuse(statement, *REFUSED.get(kind, general))
            steps.append(translate(statement))
        return steps

    def _run_Expr(self, node: ast.Expr) -> Node:
        return Seq() if isinstance(node.value, ast.Constant) else self.value(node.value)

    def _run_Pass(self, _: ast.stmt) -> Node:
        return Seq()

    _run_Global = _run_Nonlocal = _run_Import = _run_ImportFrom = _run_Pass

    def _run_Return(self, node: ast.Return) -> Node:
        return Leave(self.definition.body, self.value(node.value) if node.value else Const(None))

    def _run_If(self, node: ast.If) -> Node:
        return If(self.test(node.test), Seq(*self.block(node.body)), Seq(*self.block(node.orelse)))

    def _run_Break(self, _: ast.Break) -> Node:
        return Leave(self.loops[-1][0])

    def _run_Continue(self, _: ast.Continue) -> Node:
        return Leave(self.loops[-1][1])

    def _loop_body(self, statements: list[ast.stmt], whole: Block) -> Node:
        turn = Block()
        self.loops.append((whole, turn))
        holding(turn, *self.block(statements))
        self.loops.pop()
        return turn

    def _run_While(self, node: ast.While) -> Node:
        whole = Block()
        done = Block() if node.orelse else whole
        body = Seq(unless(self.test(node.test), Leave(done)), self._loop_body(node.body, whole))
        loop = holding(done, Loop(self.site(node), body))
        return holding(whole, loop, *self.block(node.orelse)) if node.orelse else loop

    def _run_For(self, node: ast.For) -> Node:
        whole = Block()
        plan = iterable(self, node.iter, counter_name(node.target))

        def turn(item: Node) -> Node:
            return Seq(self.assign(node.target, item), self._loop_body(node.body, whole))

        repeated = plan.each(turn, node)
        if plan.counter and isinstance(node.target, ast.Name):
            loop = next(own for own in repeated.walk() if isinstance(own, Loop))
            loop.counting = self._variable(node.target), plan.counter
        return holding(whole, *plan.start, repeated, *self.block(node.orelse))

    def _run_Assert(self, node: ast.Assert) -> Node:
        if sys.flags.optimize:
            return Seq()
        error = ast.Call(ast.Name("AssertionError", ast.Load()), [node.msg] if node.msg else [], [])
        statement = ast.fix_missing_locations(ast.copy_location(ast.Raise(error, None), node))
        return unless(self.test(node.test), self._run_Raise(statement))

    def _run_Raise(self, node: ast.Raise, message: ast.Assign | None = None) -> Node:
        """`message` is a statement just before it that makes its text."""
        site = self.site(node)
        if self.function is None or site is None:
            return self._library_raise(node)
        statement = Statement([message, node] if message else [node], site, self.function)
        names = _names(node)
        if message:
            names = names - _names(message.targets[0]) | _names(message.value)
        values: list[Node] = []
        for name in sorted(names):
            binding = self.scope.find(name)
            if getattr(binding, "is_range", False):
                self.refuse(node, "a range in raise", "give its bounds")
            if isinstance(binding, Symbol):
                statement.variables.append(name)
                values.append(Load(binding, may_be_unbound=True))
            elif binding is not None and isinstance(binding.value, Callee):
                self.refuse(node, "a nested function in raise", "call it beforehand")
            elif binding is not None:
                statement.known[name] = binding.value
        self.unit.raises.append(statement)
        return Raise("raise", str(len(self.unit.raises) - 1), site, *values)

    def _library_raise(self, node: ast.Raise) -> Node:
        match node.exc:
            case ast.Call(ast.Name(kind), [ast.Constant(str(message))]):
                return Raise(kind, message, None)
            case ast.Call(ast.Name(kind), values):
                return Raise(kind, "", None, *map(self.value, values))
        raise AssertionError(ast.dump(node))


def _has_text(node: ast.expr) -> bool:
    return any(isinstance(getattr(own, "value", None), str) for own in ast.walk(node))


def _names(node: ast.AST) -> set[str]:
    return {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}
