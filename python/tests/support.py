"""Runs functions under CPython and under rru, and compares what they do."""

import copy
import itertools
import linecache
import sys
import textwrap

import rru

_numbers = itertools.count()


def define(source):
    """The globals of some source, which is registered as a notebook's cell would be."""
    source = textwrap.dedent(source)
    file = f"<cell {next(_numbers)}>"
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    names = {"__name__": "cell"}
    exec(compile(source, file, "exec"), names)
    return names


def outcome(function, args):
    """The text of the result or the exception, and of the arguments afterwards."""
    args = copy.deepcopy(args)
    try:
        result = function(*args)
    except rru.UnsupportedError:
        raise
    except Exception as error:
        is_own = type(error) is AssertionError or type(error).__module__ == "cell"
        result = f"{type(error).__name__}: {error if is_own else ''}"
    return repr((result, args, aliases(result, args)))


def aliases(result, args):
    """For each list that is met, the first place where it was met."""
    places = {}
    found = []
    pending = [result, args]
    while pending:
        value = pending.pop()
        if isinstance(value, list | dict):
            found.append(places.setdefault(id(value), len(found)))
            if found[-1] != len(found) - 1:
                continue
        if isinstance(value, list | tuple | dict):
            pending.extend(value.values() if isinstance(value, dict) else value)
    return found


def assert_agrees(source, calls, name="f"):
    """Both a plain call and `explain`, which tries to unfold at once, must do as CPython does."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 5000))
    jitted = rru.jit(define(source)[name], timeout=60)
    for args in calls:
        expected = outcome(define(source)[name], args)
        assert outcome(jitted, args) == expected, f"{source}\n{args}"
        eager = outcome(lambda *given: jitted.explain(*given).result, args)
        assert eager == expected, f"{source}\nexplain{args}"
