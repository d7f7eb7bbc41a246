//! Rust functions that rules call.

use crate::convert::{FromValues, IntoValues};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use rru_prolog::check::{HostPredicate, evaluate_input};
use std::fmt;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// What a host function returns: its outputs, `None` to fail, or an error that ends the call.
pub type HostResult<O> = std::result::Result<Option<O>, Box<dyn std::error::Error + Send + Sync>>;

pub(crate) fn predicate<I: FromValues + 'static, O: IntoValues + 'static>(
    name: &str,
    associative: bool,
    function: impl Fn(I) -> HostResult<O> + Send + Sync + 'static,
) -> HostPredicate {
    let title = format!("host function {name}/{}", I::COUNT + O::COUNT);
    let routine = Arc::new(HostFunction { title, function, signature: PhantomData });
    HostPredicate { name: name.into(), inputs: I::COUNT, outputs: O::COUNT, associative, routine }
}

struct HostFunction<F, I, O> {
    title: String,
    function: F,
    signature: PhantomData<fn(I) -> O>,
}

impl<F, I, O> Routine for HostFunction<F, I, O>
where
    F: Fn(I) -> HostResult<O> + Send + Sync,
    I: FromValues,
    O: IntoValues,
{
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        // The host's code may be slow, so the engine's count of steps says little about the time.
        meter.poll()?;
        catch_unwind(AssertUnwindSafe(|| {
            let outputs = (self.function)(self.convert(inputs, meter)?).map_err(|cause| {
                Error::new(ErrorKind::Host, format!("{} failed: {cause}", self.title))
            })?;
            Ok(outputs.map(|outputs| outputs.into_values().into_iter().collect()))
        }))
        .unwrap_or_else(|panic| Err(Error::from_panic(ErrorKind::Host, &self.title, panic)))
    }
}

impl<F, I: FromValues, O> HostFunction<F, I, O> {
    /// If the inputs do not convert as they stand, expressions among them are evaluated first.
    fn convert(&self, inputs: &[Value], meter: &Meter) -> Result<I> {
        if let Ok(converted) = I::from_values(&mut Outputs::from(inputs)) {
            return Ok(converted);
        }
        let evaluated = inputs.iter().map(|input| evaluate_input(input.clone(), meter));
        I::from_values(&mut evaluated.collect::<Result<Outputs>>()?)
            .map_err(|error| Error::runtime(format!("{} {}", self.title, error.message())))
    }
}

impl<F, I, O> fmt::Debug for HostFunction<F, I, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)
    }
}
