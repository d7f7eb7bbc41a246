import runpy
from pathlib import Path

import pytest
from support import outcome

import rru

FILE = str(Path(__file__).with_name("styles.py"))
HELPERS = {"cache", "lru_cache", "wraps", "memoize", "remembering"}
LOADED = runpy.run_path(FILE)
NAMES = [name for name in LOADED if name[0] != "_" and name not in HELPERS]
FUNCTIONS = [name for name in NAMES if callable(LOADED[name])]
UNFOLDING = [name for name in NAMES[: NAMES.index("PLAIN")] if name in FUNCTIONS]


def fresh(name):
    """With its memos empty."""
    return runpy.run_path(FILE)[name]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_does_as_cpython_does(name):
    original = fresh(name)
    jitted = rru.jit(fresh(name), timeout=60)
    for n in 0, 1, 2, 3, 7, 18:
        assert outcome(jitted, [n]) == outcome(original, [n])


@pytest.mark.parametrize("name", UNFOLDING)
def test_it_unfolds(name):
    function = fresh(name)
    stepwise = rru.jit(function, unfold=False, timeout=60)
    jitted = rru.jit(function, timeout=30)
    is_exponential = name in ("hanoi", "base_in_tuple")
    if not is_exponential:
        assert jitted.explain(1500).result == stepwise(1500)
    report = jitted.explain(10**15)
    assert report.steps > 10**14 and report.applications < 10**5, report
    assert jitted(10**15) == report.result
