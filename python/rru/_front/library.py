"""Reads the functions of `rru/_library`, which are compiled and never run."""

from __future__ import annotations

import ast
import functools
import os

FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "_library")
MODULES = ("numbers", "maths", "sequences", "lists", "order", "dicts", "operators", "windows")
SHARED = {"find_entry", "enter"}
"""These are called rather than written in line. They raise nothing and make no list, so all uses with
the same types can share one copy."""


@functools.cache
def _texts() -> dict[str, str]:
    """Cutting the files at each `def` is far quicker than parsing what a program does not use."""
    texts = {}
    for module in MODULES:
        with open(os.path.join(FOLDER, f"{module}.py"), encoding="utf-8") as file:
            for text in file.read().split("\ndef ")[1:]:
                texts[text[: text.index("(")]] = f"def {text}"
    return texts


def has(name: str) -> bool:
    return name in _texts()


@functools.cache
def syntax(name: str) -> ast.FunctionDef:
    node = ast.parse(_texts()[name]).body[0]
    assert isinstance(node, ast.FunctionDef)
    return node
