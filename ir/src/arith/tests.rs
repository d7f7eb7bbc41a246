use super::*;
use crate::meter::Limits;
use std::cmp::Ordering;

const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 24 };

/// A dialect whose result is the name of the fault.
#[derive(Debug)]
struct Telling;

impl Dialect for Telling {
    fn unary(&self, _: UnaryOp, _: &Value, fault: Fault, _: &Meter) -> Result<Value> {
        Ok(Value::atom(&format!("{fault:?}")))
    }

    fn binary(
        &self,
        _: BinaryOp,
        a: &Value,
        _: &Value,
        fault: Fault,
        meter: &Meter,
    ) -> Result<Value> {
        self.unary(UnaryOp::Eval, a, fault, meter)
    }

    fn compare(&self, _: &Value, _: &Value, _: Fault, _: &Meter) -> Result<Option<Ordering>> {
        Ok(None)
    }
}

#[test]
fn the_dialect_decides_exactly_what_languages_disagree_on() {
    use BinaryOp::*;
    let meter = Meter::new(&LIMITS);
    let float = Value::Float;
    for (a, op, b, expected) in [
        (6.into(), Divide, 3.into(), "2"),
        (7.into(), Divide, 2.into(), "Inexact"),
        (7.into(), Divide, float(2.0), "3.5"),
        (7.into(), Mod, 0.into(), "DivisionByZero"),
        (float(7.0), Mod, 2.into(), "NotAnInteger"),
        (1.into(), Pow, (-1).into(), "Negative"),
        (1.into(), Shl, (-1).into(), "Negative"),
        (float(1e308), Mul, 10.into(), "Overflow"),
        (float(0.0), Divide, float(0.0), "Undefined"),
        (Value::atom("pi"), Add, 1.into(), "NotANumber"),
    ] {
        let result = op.apply_in(&Telling, &a, &b, &meter).unwrap();
        assert_eq!(format!("{result:?}"), expected, "{a:?} {op:?} {b:?}");
        assert_eq!(op.apply(&a, &b, &meter).is_ok(), result.is_number());
    }
    let equal = |power: u32| {
        let int = 1i64 << power;
        Comparison::Eq.apply_in(&Telling, &int.into(), &float(int as f64), &meter).unwrap()
    };
    assert!(equal(52) && !equal(60));
}
