"""Seeded random functions do as CPython does. `RRU_PROGRAMS` sets how many, and `RRU_SEED` the first."""

import os
import warnings

import pytest
from generator import Generator
from support import define, outcome

import rru

FIRST = int(os.environ.get("RRU_SEED", "0"))
COUNT = int(os.environ.get("RRU_PROGRAMS", "300"))


def disagreement(seed):
    generator = Generator(seed)
    source = generator.function()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        function = define(source)["f"]
    jitted = rru.jit(function, timeout=30)
    # An explanation tries to unfold at once, but compiles at each call.
    is_explained = "for i" in source and seed % 2 == 0
    way = (lambda *args: jitted.explain(*args).result) if is_explained else jitted
    for args in [generator.arguments() for _ in range(1 if is_explained else 6)]:
        expected = outcome(function, args)
        try:
            found = outcome(way, args)
        except rru.UnsupportedError as error:
            if "NaN" in str(error):
                continue
            found = str(error)
        if found != expected:
            return f"seed {seed}: {source}\n{args}\nexpected {expected}\nfound    {found}"
    return None


@pytest.mark.parametrize("first", range(FIRST, FIRST + COUNT, 100))
def test_random_functions(first):
    faults = [fault for fault in map(disagreement, range(first, first + 100)) if fault]
    assert not faults, f"{len(faults)} differ, such as {min(faults, key=len)}"
