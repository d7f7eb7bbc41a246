//! Variables to which every cycle adds the same stride: after k cycles, N is `N + k*stride`.

use super::{Block, Claims, Domain, Precision, Shortcut, Taken};
use crate::algebra::Poly;
use crate::step::{Reading, System};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;

pub struct Counters;

#[derive(Default)]
struct CounterBlock {
    vars: Vec<usize>,
    strides: Vec<Poly>,
}

impl Domain for Counters {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        if claims.wants_rungs {
            return Ok(());
        }
        let mut block = CounterBlock::default();
        let mut system = System::of([], None, &mut claims.reader)?;
        for group in claims.unclaimed()? {
            let [var] = group[..] else { continue };
            system.include([var], &mut claims.reader)?;
            if let Some(stride) = system.stride_of(&Poly::var(var)) {
                block.vars.push(var);
                block.strides.push(stride);
            }
        }
        if !block.vars.is_empty() {
            claims.add(Box::new(block));
        }
        Ok(())
    }
}

impl Block for CounterBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.vars.iter().map(|&var| (var, Precision::Exact)).collect()
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    fn strides(&self) -> Option<&[Poly]> {
        Some(&self.strides)
    }

    fn method(&self, _: bool) -> Method {
        Method::Counters
    }
}

impl Shortcut for CounterBlock {
    fn take(&self, state: &[Int], cycles: &Int, _: bool, _: &Meter) -> Result<Taken> {
        let value = |(&var, stride): (&usize, &Poly)| {
            let stride = stride.at(state);
            // By magnitudes, so that a count of 2^127 and more needs no allocation.
            if stride.is_negative() {
                &state[var] - &(-&stride * cycles)
            } else {
                stride * cycles + &state[var]
            }
        };
        let values = self.vars.iter().zip(&self.strides).map(value).collect();
        Ok(Taken { cycles: cycles.clone(), values })
    }
}
