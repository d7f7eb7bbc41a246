"""A row of `cases/cases.tsv` has a file, an expression, and its `repr` or what it raises."""

import ast
import runpy
from pathlib import Path

import pytest

import rru

FOLDER = Path(__file__).parent / "cases"
ROWS = [row.split("\t") for row in (FOLDER / "cases.tsv").read_text().splitlines()]


@pytest.mark.parametrize(("file", "expression", "expected"), ROWS, ids=[row[1] for row in ROWS])
def test_row(file, expression, expected):
    loaded = runpy.run_path(str(FOLDER / file))
    names = dict(loaded)
    source = (FOLDER / file).read_text()
    defined = {node.name for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)}
    names.update({name: rru.jit(loaded[name], timeout=60) for name in defined})
    try:
        found = repr(eval(expression, names))
    except Exception as error:
        found = f"raises {type(error).__name__}: {error}"
    assert found == expected or (expected.startswith("raises") and found.startswith(f"{expected}:"))
