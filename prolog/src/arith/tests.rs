use super::*;
use rru_ir::arith::BinaryOp;
use rru_ir::error::ErrorKind;
use rru_ir::int::Int;
use rru_ir::value::Value;

const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 24 };

fn binary(a: impl Into<Value>, name: &str, b: impl Into<Value>) -> Result<Value> {
    BinaryOp::from_name(name).unwrap().apply_in(&Prolog, &a.into(), &b.into(), &Meter::new(&LIMITS))
}

#[test]
fn integer_operations_have_prologs_signs() {
    let cases = [
        (-7, "//", 2, -3),
        (-7, "div", 2, -4),
        (-7, "mod", 2, 1),
        (7, "mod", -2, -1),
        (-7, "rem", 2, -1),
        (-7, ">>", 1, -4),
        (-1, ">>", 100, -1),
        (1, ">>", -2, 4),
        (-6, "/", 3, -2),
        (0, "^", 0, 1),
        (-1, "^", -3, -1),
        (-2, "**", 3, -8),
        (-4, "lcm", 6, 12),
    ];
    for (a, name, b, expected) in cases {
        assert_eq!(binary(a, name, b).unwrap(), expected.into(), "{a} {name} {b}");
    }
    assert_eq!(binary(i64::MIN, "//", -1).unwrap(), Int::power_of_two(63).into());
}

#[test]
fn inexact_results_are_floats() {
    assert_eq!(binary(3, "/", 2).unwrap(), Value::Float(1.5));
    assert_eq!(binary(2, "^", -1).unwrap(), Value::Float(0.5));
    assert_eq!(binary(1, "max", Value::Float(1.0)).unwrap(), Value::Float(1.0));
}

#[test]
fn errors_name_their_cause() {
    let message = |result: Result<Value>| result.unwrap_err().message().to_string();
    assert!(message(binary(1, "mod", 0)).contains("zero"));
    assert!(message(binary(0, "^", -1)).contains("zero"));
    assert!(message(binary(Value::Float(1.0), "mod", 2)).contains("integer"));
    assert!(message(binary(Value::Float(1e308), "*", 10)).contains("overflow"));
    assert!(message(binary(Value::atom("a"), "+", 1)).contains("number"));
}

#[test]
fn huge_results_are_refused_before_they_are_computed() {
    for (base, name) in [(3, "^"), (2, "^"), (1, "<<")] {
        for count in [Int::from(1i64 << 40), Int::power_of_two(2000)] {
            assert_eq!(binary(base, name, count).unwrap_err().kind(), ErrorKind::Memory);
        }
    }
    assert_eq!(binary(0, "<<", Int::power_of_two(70)).unwrap(), 0.into());
}

#[test]
fn a_deep_term_evaluates_without_recursion() {
    let add_one = |sum, _| Value::compound("+".into(), vec![sum, 1.into()]);
    let term = (0..300_000).fold(Value::from(0), add_one);
    assert_eq!(binary(term, "*", 2).unwrap(), 600_000.into());
}
