//! Conversions between Rust's types and values.

use crate::error::{Error, Result};
use crate::value::{Integer, Value};
use rru_ir::int::Int;
use rru_ir::value as ir;

/// A type that a [`Value`] converts to. The other direction is `Into<Value>`.
pub trait FromValue: Sized {
    /// A value of another type, or out of range, is an [`ErrorKind::Runtime`] error.
    ///
    /// [`ErrorKind::Runtime`]: crate::ErrorKind::Runtime
    fn from_value(value: Value) -> Result<Self>;
}

impl Value {
    /// Converts to a Rust type. A value of another type, or out of its range, is an error.
    #[inline]
    pub fn to<T: FromValue>(&self) -> Result<T> {
        T::from_value(self.clone())
    }
}

/// A fixed number of values: `()`, one `Into<Value>` type, or a tuple of 2 to 12 of them.
pub trait IntoValues: sealed::IntoValues {}
impl<T: sealed::IntoValues> IntoValues for T {}

/// A fixed number of values: `()`, one [`FromValue`] type, or a tuple of 2 to 12 of them.
pub trait FromValues: sealed::FromValues {}
impl<T: sealed::FromValues> FromValues for T {}

pub(crate) mod sealed {
    use super::{Result, ir};

    pub trait IntoValues {
        const COUNT: usize;
        fn into_values(self) -> impl AsMut<[ir::Value]> + IntoIterator<Item = ir::Value>;
    }

    pub trait FromValues: Sized {
        const COUNT: usize;
        /// `COUNT` values, to be overwritten.
        fn blanks() -> impl AsMut<[ir::Value]>;
        /// Takes the values out of a slice that has `COUNT` of them.
        fn from_values(values: &mut [ir::Value]) -> Result<Self>;
    }
}

#[cold]
fn mismatch(wanted: &str, found: Value) -> Error {
    let found = match &found.0 {
        ir::Value::Int(int) if int.bits() > 128 => format!("an integer of {} bits", int.bits()),
        ir::Value::List(_) => "a list".to_string(),
        ir::Value::Compound(term) => format!("a term {}/{}", term.name, term.args.len()),
        _ => found.to_string(),
    };
    Error(rru_ir::error::Error::runtime(format!("expected {wanted}, but got {found}")))
}

macro_rules! integers {
    ($wide:ty, $narrow:ident: $($type:ty),*) => {$(
        impl From<$type> for Integer {
            #[inline]
            fn from(int: $type) -> Integer {
                Integer(Int::from(int as $wide))
            }
        }

        impl From<$type> for Value {
            #[inline]
            fn from(int: $type) -> Value {
                Integer::from(int).into()
            }
        }

        impl FromValue for $type {
            #[inline]
            fn from_value(value: Value) -> Result<$type> {
                let wide = value.0.as_int().and_then(Int::$narrow);
                let Some(int) = wide.and_then(|wide| <$type>::try_from(wide).ok()) else {
                    return Err(mismatch(concat!("an integer that fits ", stringify!($type)), value));
                };
                // It owns no memory, and its destructor is a call.
                std::mem::forget(value);
                Ok(int)
            }
        }
    )*};
}
integers!(i64, to_i64: i8, i16, i32, i64, isize);
integers!(i128, to_i128: i128);
integers!(u128, to_u128: u8, u16, u32, u64, u128, usize);

impl From<Integer> for Value {
    #[inline]
    fn from(int: Integer) -> Value {
        Value(int.0.into())
    }
}

impl FromValue for Integer {
    fn from_value(value: Value) -> Result<Integer> {
        match value.0 {
            ir::Value::Int(int) => Ok(Integer(int)),
            _ => Err(mismatch("an integer", value)),
        }
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(float: f64) -> Value {
        Value(ir::Value::Float(float))
    }
}

/// An integer converts too, to the nearest float: `/` gives one when it is exact.
impl FromValue for f64 {
    fn from_value(value: Value) -> Result<f64> {
        let float = match &value.0 {
            ir::Value::Float(float) => Some(*float),
            other => other.as_int().and_then(Int::to_f64),
        };
        float.ok_or_else(|| mismatch("a number that fits f64", value))
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        items.into_iter().collect()
    }
}

/// Collects a list.
impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        Value(ir::Value::list(items.into_iter().map(|item| item.into().0).collect()))
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value) -> Result<Vec<T>> {
        let mut elements = value.0.elements();
        let items = elements.by_ref().map(|item| T::from_value(Value(item.clone())));
        let items = items.collect::<Result<Vec<T>>>()?;
        match elements.end() {
            ir::Value::Nil => Ok(items),
            _ => Err(mismatch("a list that ends in []", value)),
        }
    }
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Value> {
        Ok(value)
    }
}

impl<T: Into<Value>> sealed::IntoValues for T {
    const COUNT: usize = 1;

    #[inline]
    fn into_values(self) -> impl AsMut<[ir::Value]> + IntoIterator<Item = ir::Value> {
        [self.into().0]
    }
}

impl<T: FromValue> sealed::FromValues for T {
    const COUNT: usize = 1;

    #[inline]
    fn blanks() -> impl AsMut<[ir::Value]> {
        [ir::Value::Nil]
    }

    #[inline]
    fn from_values(values: &mut [ir::Value]) -> Result<T> {
        T::from_value(Value(std::mem::take(&mut values[0])))
    }
}

macro_rules! tuples {
    ($($count:literal: ($($T:ident $index:tt)*))*) => {$(
        impl<$($T: Into<Value>),*> sealed::IntoValues for ($($T,)*) {
            const COUNT: usize = $count;

            #[inline]
            fn into_values(self) -> impl AsMut<[ir::Value]> + IntoIterator<Item = ir::Value> {
                [$(self.$index.into().0),*]
            }
        }

        impl<$($T: FromValue),*> sealed::FromValues for ($($T,)*) {
            const COUNT: usize = $count;

            #[inline]
            fn blanks() -> impl AsMut<[ir::Value]> {
                std::array::from_fn::<_, $count, _>(|_| ir::Value::Nil)
            }

            #[inline]
            fn from_values(_values: &mut [ir::Value]) -> Result<Self> {
                Ok(($($T::from_value(Value(std::mem::take(&mut _values[$index])))?,)*))
            }
        }
    )*};
}
tuples! {
    0: ()
    2: (A 0 B 1)
    3: (A 0 B 1 C 2)
    4: (A 0 B 1 C 2 D 3)
    5: (A 0 B 1 C 2 D 3 E 4)
    6: (A 0 B 1 C 2 D 3 E 4 F 5)
    7: (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    8: (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
    9: (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8)
    10: (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9)
    11: (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10)
    12: (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11)
}
