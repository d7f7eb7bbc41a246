from pathlib import Path

import pytest

import rru

EXAMPLES = Path(__file__).parents[2] / "examples"
RULES = """
swap(pair(A, B), pair(B, A)).
parts([H|T], H, T).
small(N) :- N < 10.
spin(X, R) :- X > 0, Y is (X * X + 1) mod (2^61 - 1), spin(Y, R).
half(N, H) :- H is 1 // N.
"""


def test_calls_and_queries():
    rules = rru.load(EXAMPLES / "sum.ir")
    assert rules.call("sum", 10**5000) == 10**5000 * (10**5000 + 1) // 2
    assert rules.query("sum(8192, S)") == {"S": 33558528}
    assert rules.query("sum(3, 7)") is None
    assert "unfolds" in rules.explain()


def test_values_and_errors(tmp_path):
    path = tmp_path / "rules.pl"
    path.write_text(RULES)
    rules = rru.load(path, timeout=0.2)
    assert rules.call("swap", rru.Term("pair", ("a", [1.5]))) == rru.Term("pair", ([1.5], "a"))
    assert rules.call("parts", [1]) == (1, [])
    assert (rules.call("small", 1), rules.call("small", 11)) == (True, None)
    with pytest.raises(TimeoutError):
        rules.call("spin", 2)
    with pytest.raises(rru.RuleError, match="rules.pl:6"):
        rules.call("half", 0)
    with pytest.raises(TypeError):
        rules.call("small", {})
    with pytest.raises(FileNotFoundError):
        rru.load(tmp_path / "missing.pl")
