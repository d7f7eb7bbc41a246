//! The text of a value, within the limits.

use rru_ir::bignum::write_decimal;
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use rru_prolog::syntax::{Operators, writeq_with};
use std::cell::Cell;
use std::fmt;

const BYTES_BETWEEN_CHECKS: usize = 1 << 16;

pub(crate) fn write(value: &Value, operators: &Operators, meter: &Meter) -> Result<String> {
    // `fmt::Error` has no room for a cause, so the first one is kept here.
    let cause = Cell::new(None);
    let stop = |error: Error| {
        cause.set(cause.take().or(Some(error)));
        fmt::Error
    };
    let mut out = LimitedText { text: String::new(), meter, stop: &stop };
    let _ = writeq_with(&mut out, value, operators, &|int, out| match int.to_i64() {
        Some(word) => write!(out, "{word}"),
        None => {
            let mut append =
                |digits: &str| out.write_str(digits).map_err(|_| meter.out_of_memory());
            write_decimal(int, meter, &mut append).map_err(stop)
        }
    });
    cause.take().map_or(Ok(out.text), Err)
}

/// Text that checks the limits as it grows.
struct LimitedText<'a> {
    text: String,
    meter: &'a Meter<'a>,
    stop: &'a dyn Fn(Error) -> fmt::Error,
}

impl LimitedText<'_> {
    fn make_room(&mut self, more: usize) -> Result<()> {
        self.meter.poll()?;
        let length = self.text.len() + more;
        if length > self.meter.headroom() {
            return Err(self.meter.too_large(length as f64));
        }
        self.text.try_reserve(more + BYTES_BETWEEN_CHECKS).map_err(|_| self.meter.out_of_memory())
    }
}

impl fmt::Write for LimitedText<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let length = self.text.len() + piece.len();
        if length / BYTES_BETWEEN_CHECKS > self.text.len() / BYTES_BETWEEN_CHECKS {
            self.make_room(piece.len()).map_err(self.stop)?;
        }
        self.text.push_str(piece);
        Ok(())
    }
}
