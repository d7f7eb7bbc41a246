//! The built-in functions that are written in Rust. The rest are in `rru/_library`.

use crate::dialect::{division_by_zero, domain_error, to_float};
use crate::exception::{UNSUPPORTED, raise, raise_with};
use rru_ir::bignum::{self, Division, divide};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use smallvec::smallvec;
use std::hash::BuildHasher;

type Compute = fn(&[Value], &Meter) -> Result<Value>;

const BUILTINS: &[(&str, Compute)] = &[
    ("copy_sign", |args, _| Ok(Value::Float(to_float(&args[0])?.copysign(to_float(&args[1])?)))),
    ("divide_integers", |args, meter| divide_integers(int(&args[0])?, int(&args[1])?, meter)),
    ("exp_minus_one", |args, _| Ok(Value::Float(to_float(&args[0])?.exp_m1()))),
    ("float_remainder", |args, _| float_remainder(to_float(&args[0])?, to_float(&args[1])?)),
    ("hash_number", |args, _| Ok(hash(&args[0]))),
    ("integer_root", |args, meter| integer_root(int(&args[0])?, meter)),
    ("log_of_one_plus", |args, _| Ok(Value::Float(to_float(&args[0])?.ln_1p()))),
    ("power_modulo", power_modulo),
    ("round_to_digits", |args, _| round_to_digits(to_float(&args[0])?, int(&args[1])?)),
];

/// A pure function with one result, and its name.
#[derive(Debug)]
pub struct Builtin(Compute, &'static str);

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        BUILTINS
            .iter()
            .find(|builtin| builtin.0 == name)
            .map(|builtin| Builtin(builtin.1, builtin.0))
    }
}

impl Routine for Builtin {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        Ok(Some(smallvec![self.0(inputs, meter)?]))
    }

    fn is_power_modulo(&self) -> bool {
        self.1 == "power_modulo"
    }

    fn is_pure(&self) -> bool {
        true
    }
}

/// Raises an exception that is made from its inputs.
#[derive(Debug)]
pub struct Raise {
    pub class: String,
    pub message: String,
}

impl Routine for Raise {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        Err(raise_with(&self.class, &self.message, inputs.to_vec()))
    }

    fn is_pure(&self) -> bool {
        true
    }
}

fn int(value: &Value) -> Result<&Int> {
    value.as_int().ok_or_else(|| raise("TypeError", "an integer is required"))
}

/// A natural number of 30 bits.
fn hash(number: &Value) -> Value {
    Value::from((rustc_hash::FxBuildHasher.hash_one(number) & 0x3fff_ffff) as i64)
}

fn integer_root(square: &Int, meter: &Meter) -> Result<Value> {
    if square.is_negative() {
        return Err(raise("ValueError", "isqrt() argument must be nonnegative"));
    }
    if let Some(word) = square.to_u64() {
        return Ok(Value::Int(word.isqrt().into()));
    }
    if square.bits() <= 1 << 16 {
        return Ok(Value::Int(square.root(2)));
    }
    // The root of the upper half is right to half of its digits. One of Newton's steps doubles them,
    // and never falls short. Its division keeps to the limits, as a library's root would not.
    let dropped = square.bits() / 4 - 2;
    let upper = integer_root(&(square >> (2 * dropped)), meter)?;
    let guess = int(&upper)? << dropped;
    let mut root = &(&guess + &divide(Division::Div, square, &guess, meter)?) >> 1;
    while bignum::product(&root, &root, meter)? > *square {
        root = &root - &Int::ONE;
    }
    Ok(Value::Int(root))
}

/// For an exponent that is not negative, and a positive modulus.
fn power_modulo(args: &[Value], meter: &Meter) -> Result<Value> {
    bignum::power_modulo(int(&args[0])?, int(&args[1])?, int(&args[2])?, meter).map(Value::Int)
}

/// The nearest float to a quotient, rounded once.
fn divide_integers(a: &Int, b: &Int, meter: &Meter) -> Result<Value> {
    const LOWEST_EXPONENT: i64 = -1074;
    if b.is_zero() {
        return Err(division_by_zero());
    }
    let sign = if a.is_negative() == b.is_negative() { 1.0 } else { -1.0 };
    // The quotient is taken in units of 2^unit: to 55 or 56 bits, or to two bits below the least float.
    let unit = (a.bits() as i64 - b.bits() as i64 - 55).max(LOWEST_EXPONENT - 2);
    let dividend = bignum::shift_left(&a.abs(), &(-unit).max(0).into(), meter)?;
    let divisor = bignum::shift_left(&b.abs(), &unit.max(0).into(), meter)?;
    let (quotient, remainder) = dividend.div_rem(&divisor);
    let quotient = quotient.to_u64().unwrap_or(0) | u64::from(!remainder.is_zero());
    let extra = (64 - i64::from(quotient.leading_zeros()) - 53).max(2);
    let half = 1 << (extra - 1);
    // Adding just under a half, and the lowest bit that is kept, rounds a tie to even.
    let mantissa = (quotient + half - 1 + (quotient >> extra & 1)) >> extra;
    let exponent = (unit + extra).min(1100) as i32;
    // In two parts, since 2^exponent need not be a float. Both products are exact, or infinite.
    let result = mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
    if result.is_infinite() {
        return Err(raise("OverflowError", "integer division result too large for a float"));
    }
    Ok(Value::Float(sign * result))
}

fn float_remainder(a: f64, b: f64) -> Result<Value> {
    let remainder = a % b;
    if remainder.is_nan() && !a.is_nan() && !b.is_nan() {
        return Err(domain_error());
    }
    Ok(Value::Float(remainder))
}

/// Rust prints the exact decimal value rounded to even, which is how CPython rounds.
fn round_to_digits(number: f64, digits: &Int) -> Result<Value> {
    const MAX_DIGITS: u64 = 400;
    if digits.is_negative() {
        return Err(raise(UNSUPPORTED, "a float is rounded to tens; round an integer instead"));
    }
    let digits = digits.to_u64().unwrap_or(MAX_DIGITS).min(MAX_DIGITS) as usize;
    Ok(Value::Float(format!("{number:.digits$}").parse().unwrap_or(number)))
}
