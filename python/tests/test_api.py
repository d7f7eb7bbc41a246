"""The decorator's contract."""

import functools
import gc
import inspect
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
import weakref

import pytest
from support import assert_agrees, define

import rru


@rru.jit
def fib(n: int) -> int:
    """The obvious recursion."""
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def churn(n):
    x = 1
    for i in range(n):
        x = (x * x + i) % 1_000_000_007
    return x


class Solution:
    @rru.jit
    def stairs(self, n):
        """Ways to climb."""
        return self.__count(n) + self.one() + Solution.one()

    @functools.cache  # noqa: B019
    def __count(self, n):
        return 1 if n < 2 else (self.__count(n - 1) + self.__count(n - 2)) % 1009

    @staticmethod
    def one():
        return 1

    @rru.jit
    @classmethod
    def two(cls):
        return cls.one() + 1

    @rru.jit
    def with_state(self):
        return self.total


def test_it_keeps_the_functions_identity():
    assert (fib.__name__, fib.__doc__) == ("fib", "The obvious recursion.")
    assert inspect.signature(fib) == inspect.signature(fib.py_func)
    assert pickle.loads(pickle.dumps(fib)) is fib
    assert fib.py_func(10) == fib(n=10) == 55


def test_a_report_has_counts_names_and_lines():
    report = fib.explain(10**5)
    assert report.result == fib(10**5) and report.steps >= 10**5 - 1 > 100 * report.applications
    assert "fib unfolds" in str(report)
    stopped = rru.jit(churn).explain(5000)
    assert stopped.steps == stopped.applications == 5000
    assert f"line {churn.__code__.co_firstlineno + 3}, in churn: (x * x" in str(stopped)
    assert rru.jit(fib, unfold=False).explain(20).applications > 10_000


def test_methods():
    class Louder(Solution):
        @staticmethod
        def one():
            return 10

    assert (Solution().stairs(10), Louder().stairs(10), Solution.two()) == (91, 100, 2)
    assert Solution().stairs.explain(10**18).applications < 1000
    assert Solution().stairs.__doc__ == "Ways to climb."
    assert pickle.loads(pickle.dumps(Solution().stairs))(10) == 91
    with pytest.raises(rru.UnsupportedError, match="objects with state"):
        Solution().with_state()


@pytest.mark.parametrize("order", ["@rru.jit\n@cache", "@cache\n@rru.jit"])
def test_above_or_below_a_cache(order):
    body = "def f(n): return n if n < 2 else (f(n - 1) + f(n - 2)) % 1000"
    function = define(f"import rru\nfrom functools import cache\n{order}\n{body}")["f"]
    assert function(10**18) == 875
    function.cache_clear()


def test_globals_closures_and_helpers_are_those_of_the_call():
    names = define("""
        STEP = 1
        TABLE = [1]
        def helper(n, by=2): return n * by
        def make():
            offset = 0
            def f(n): return helper(n) + STEP + TABLE[0] + offset + abs(0)
            def move(to):
                nonlocal offset
                offset = to
            return f, move
    """)
    function, move = names["make"]()
    jitted = rru.jit(function)
    changes = [
        lambda: names.update(STEP=5),
        lambda: names.update(STEP=0.5),
        lambda: names["TABLE"].insert(0, 7),
        lambda: names.update(TABLE=(9,)),
        lambda: move(100),
        lambda: setattr(names["helper"], "__defaults__", (3,)),
        lambda: names.update(helper=define("def g(n): return -n")["g"]),
        lambda: names.update(abs=define("def g(n): return 1000")["g"]),
    ]
    for change in changes:
        before = jitted(10)
        change()
        assert before != jitted(10) == function(10)
    del names["STEP"]
    with pytest.raises(NameError):
        jitted(10)


def test_a_memo_that_is_filled_from_outside_counts():
    names = define("""
        MEMO = {}
        def f(n):
            if n not in MEMO:
                MEMO[n] = 1 if n < 2 else (f(n - 1) + f(n - 2)) % 1000
            return MEMO[n]
    """)
    jitted = rru.jit(names["f"])
    assert jitted(5) == 8
    names["MEMO"][4] = 100
    assert jitted(5) == 103
    names["MEMO"].clear()
    names["f"](40)
    assert jitted(10**18 - 1) == 875


def test_changes_before_an_exception_are_kept():
    source = """
        def f(xs, table):
            for i in range(3000):
                xs[i % 2] += 1
                table[i % 3] = xs
                assert i < 2500, f"{i} {xs}"
    """
    assert_agrees(source, [([0, 0], {}), ([0], {5: 1})])


def test_results_may_be_deep_or_hold_themselves():
    names = define("""
        def chain(n):
            link = None
            for i in range(n):
                link = (i, link)
            return link
        def ring():
            items = [1]
            items.append(items)
            return items
    """)
    assert rru.jit(names["chain"])(10**5)[1][1][0] == 10**5 - 3
    ring = rru.jit(names["ring"])()
    assert ring[1] is ring


def test_large_integers_cross_without_decimal_text():
    negate = rru.jit(define("def f(n): return -n")["f"])
    for number in 7**100_000, -(2**64), 2**63, -(2**127) - 1:
        assert negate(number) == -number


@pytest.mark.parametrize("line", ["return 1 // n", "raise KeyError(n)", "return [][n]"])
def test_the_traceback_ends_at_the_users_line(line):
    function = define(f"def inner(n):\n    {line}\ndef f(n):\n    return inner(n)")["f"]
    with pytest.raises((ArithmeticError, LookupError)) as caught:
        rru.jit(function)(0)
    last = traceback.extract_tb(caught.tb)[-1]
    assert (last.name, last.lineno, last.line) == ("inner", 2, line)


def test_wrong_arguments_are_type_errors():
    for args, keywords in [((), {}), ((1, 2), {}), ((1,), {"n": 1}), ((), {"m": 1})]:
        with pytest.raises(TypeError):
            fib(*args, **keywords)
    for options in {"timeout": 0}, {"max_memory": -1}, {"timeout": "1"}:
        with pytest.raises((TypeError, ValueError)):
            rru.jit(**options)


def test_a_function_that_is_called_often_keeps_its_answers_and_errors():
    names = define("""
        def gcd(a, b):
            while b:
                a, b = b, a % b
            return a
        def f(a, b):
            return a * b // gcd(a, b) if a != 77 else a > b
    """)
    jitted = rru.jit(names["f"])
    for a in [*range(1, 200), 2**61, 2**63 - 1, -(2**62), 7**40, 832040]:
        for b in [*range(-20, 20), 514229]:
            assert repr(jitted(a, b)) == repr(names["f"](a, b))
    with pytest.raises(ZeroDivisionError):
        jitted(0, 0)


def test_limits():
    with pytest.raises(TimeoutError):
        rru.jit(churn, timeout=0.05)(10**15)
    grow = define("def f(n):\n xs = []\n while True: xs.append([n])")["f"]
    with pytest.raises(MemoryError):
        rru.jit(grow, max_memory=1 << 24)(1)
    with pytest.raises(rru.EndlessError):
        rru.jit(define("def f(n):\n while n != 0: n -= 2")["f"])(7)


def test_a_refusal_names_the_place_the_construct_and_a_remedy():
    function = define("def f(n):\n    seen = set()\n    return n")["f"]
    with pytest.raises(rru.UnsupportedError, match=r"(?s)sets.*use a dict.*<cell.*line 2.*set\(\)"):
        rru.jit(function)(1)


def test_an_integer_like_argument_suggests_int():
    class Int64:
        def __index__(self):
            return 5

    with pytest.raises(rru.UnsupportedError, match=r"argument 1.*Int64.*int\(\)"):
        fib(Int64())


def test_a_fallback_warns_once():
    digits = rru.jit(fallback=True)(define("def f(n): return len(str(n))")["f"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [digits(5), digits(123), digits(1.5)] == [1, 3, 3]
    assert len(caught) == 1 and "strings" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_missing_or_stale_source_is_refused(tmp_path):
    with pytest.raises(rru.UnsupportedError, match="no source"):
        rru.jit(eval("lambda n: n"))(1)
    path = tmp_path / "edited.py"
    path.write_text("def f(n):\n    return n + 1\n")
    names = {}
    exec(compile(path.read_text(), path, "exec"), names)
    path.write_text("def f(n):\n    return n - 1\n")
    with pytest.raises(rru.UnsupportedError, match="has changed"):
        rru.jit(names["f"])(1)


def test_ipython(tmp_path):
    pytest.importorskip("IPython")
    cell = "import math, rru\n@rru.jit\ndef f(n): return math.isqrt(n)\nprint(f(10**40))"
    command = [sys.executable, "-m", "IPython", f"--ipython-dir={tmp_path}", "-c", cell]
    assert str(10**20) in subprocess.run(command, capture_output=True, text=True).stdout


def test_another_thread_runs_during_a_long_call_and_can_interrupt_it():
    import _thread

    # A process that a shell starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt():
        time.sleep(0.2)
        _thread.interrupt_main()

    jitted = rru.jit(churn, timeout=60)
    jitted(1)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        jitted(10**15)
    assert jitted(1000) == churn(1000)


def test_threads_and_processes():
    from concurrent.futures import ThreadPoolExecutor

    sizes = [10**5 + own for own in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rru.jit(churn), sizes)) == list(map(churn, sizes))
    for method in "fork", "spawn":
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map(fib, [10, 90]) == [55, fib(90)]


def test_a_dropped_function_is_freed():
    names = define("import rru\n@rru.jit\ndef f(n):\n assert n >= 0\n return n and f(n - 1)")
    assert names["f"](3) == 0
    reference = weakref.ref(names["f"])
    del names
    gc.collect()
    assert reference() is None
