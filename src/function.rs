//! Compiled predicates, and calls of them.

use crate::call::Compiled;
use crate::convert::{FromValues, IntoValues};
use crate::error::{Error, Result, guarded};
use crate::monitor::Monitor;
use crate::value::{Integer, Value};
use rru_ir::int::Int;
use rru_ir::program::Outputs;
use rru_ir::value::Value as IrValue;
use rru_jit::Ending;
use rru_prolog::report::{Linking, unfolded_source};
use rru_unfold::plan::Strategy;
use smallvec::SmallVec;
use std::fmt;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, forget};
use std::sync::Arc;

/// A predicate compiled for given inputs. Any number of threads may call it at once.
///
/// ```
/// use rru::Value;
///
/// let rules = "flip([], []).
///              flip([X|Xs], R) :- flip(Xs, T), append(T, [X], R).";
/// let flip = rru::Engine::new().load("flip.pl", rules)?.function("flip", 1)?;
/// let outputs = flip.call(&[vec![Value::atom("a"), 2.into()].into()])?.unwrap();
/// assert_eq!(outputs[0].to_string(), "[2,a]");
/// assert_eq!(flip.call(&[Value::atom("no_list")])?, None);
/// # Ok::<(), rru::Error>(())
/// ```
#[derive(Clone)]
pub struct Function(pub(crate) Arc<Compiled>);

/// A [`Function`] from `I` to `O`, each one Rust type or a tuple. The counts are checked once, and
/// a warm call passes integers of up to 128 bits without allocating.
///
/// ```
/// let rules = "split(N, D, Q, R) :- Q is N // D, R is N mod D.";
/// let program = rru::Engine::new().load("split.pl", rules)?;
/// let split = program.typed::<(u128, u64), (u128, u64)>("split")?;
/// assert_eq!(split.call((1 << 100 | 5, 8))?, Some((1 << 97, 5)));
/// assert_eq!(split.call((1, 0)).unwrap_err().kind(), rru::ErrorKind::Runtime);
/// # Ok::<(), rru::Error>(())
/// ```
pub struct TypedFunction<I, O> {
    function: Function,
    signature: PhantomData<fn(I) -> O>,
}

/// A form in which [`Function::listing`] shows a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// The unfolded rules, as a file that rru and SWI-Prolog both run.
    Rules,
    /// Cranelift's intermediate form.
    Clif,
    /// LLVM's intermediate form. It needs the `llvm` feature.
    Llvm,
    /// Assembly.
    Asm,
}

impl Function {
    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.0.entry().inputs
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.0.entry().outputs
    }

    /// Gives the outputs of the first answer, or `None` if the rules fail. An expression such as
    /// `10^18` is evaluated where the predicate uses a number.
    pub fn call(&self, inputs: &[Value]) -> Result<Option<Vec<Value>>> {
        self.call_values(inputs, None)
    }

    /// Like [`Function::call`], under a monitor.
    pub fn call_with(&self, inputs: &[Value], monitor: &Monitor) -> Result<Option<Vec<Value>>> {
        self.call_values(inputs, Some(monitor))
    }

    /// The same function with Rust types. It is an error if their counts differ from its own.
    pub fn typed<I: IntoValues, O: FromValues>(&self) -> Result<TypedFunction<I, O>> {
        self.check_counts(I::COUNT, O::COUNT)?;
        Ok(TypedFunction { function: self.clone(), signature: PhantomData })
    }

    /// Builds now the rungs that calls of up to `depth` recursive steps need, as far as they do not
    /// depend on the calls' inputs. The engine's limits apply.
    pub fn warm(&self, depth: impl Into<Integer>) -> Result<()> {
        let depth = depth.into().0;
        guarded(|| self.0.warm(&depth))
    }

    /// The function's text with the ladders built so far or, if the engine has a
    /// [`max_unfold`](crate::EngineBuilder::max_unfold), with every rung up to that. Native
    /// code ends with every rung of the program that has code of its own.
    pub fn listing(&self, listing: Listing) -> Result<String> {
        let loaded = &self.0.loaded;
        let rru_jit::Callable { planned, code, .. } = &self.0.callable;
        guarded(|| {
            if let Some(level) = loaded.engine.0.options.max_unfold {
                self.0.warm(&Int::power_of_two(level.into()))?;
            }
            let native = match listing {
                Listing::Rules => {
                    let linking = match loaded.engine.0.options.strategy {
                        Strategy::Recursionless => Linking::Chain,
                        _ => Linking::OnePredicate,
                    };
                    let rungs = loaded.planner.unfolded(planned);
                    let meter = self.0.meter();
                    return unfolded_source(&loaded.database, planned, &rungs, linking, &meter);
                }
                Listing::Clif => rru_jit::Listing::Clif,
                Listing::Llvm => rru_jit::Listing::Llvm,
                Listing::Asm => rru_jit::Listing::Asm,
            };
            let lacking = || Error::request("the interpreter makes no native code to show").0;
            let (code, rungs) = code.as_ref().zip(loaded.rungs.as_ref()).ok_or_else(lacking)?;
            code.listing(native, rungs.functions(), &self.0.meter())
        })
    }

    fn call_values(
        &self,
        inputs: &[Value],
        monitor: Option<&Monitor>,
    ) -> Result<Option<Vec<Value>>> {
        self.check_counts(inputs.len(), self.outputs())?;
        let outputs = self.call_counted(inputs.iter().cloned(), monitor)?;
        Ok(outputs.map(|outputs| outputs.into_iter().map(Value).collect()))
    }

    /// For inputs whose count has been checked.
    pub(crate) fn call_counted(
        &self,
        inputs: impl Iterator<Item = Value>,
        monitor: Option<&Monitor>,
    ) -> Result<Option<Outputs>> {
        let mut inputs: SmallVec<[IrValue; 8]> = inputs.map(|input| input.0).collect();
        let mut outputs = Outputs::from_elem(IrValue::Nil, self.outputs());
        let succeeded = monitor.is_none() && self.0.call_directly(&inputs, &mut outputs)
            || self.0.call(&mut inputs, &mut outputs, monitor)? == Ending::Success;
        Ok(succeeded.then_some(outputs))
    }

    pub(crate) fn check_counts(&self, inputs: usize, outputs: usize) -> Result<()> {
        if (inputs, outputs) == (self.inputs(), self.outputs()) {
            return Ok(());
        }
        Err(Error::request(format!(
            "{} has {} input(s) and {} output(s), not {inputs} and {outputs}",
            self.0.entry().name,
            self.inputs(),
            self.outputs()
        )))
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.0.entry().name).finish()
    }
}

impl<I: IntoValues, O: FromValues> TypedFunction<I, O> {
    /// Gives the first answer, or `None` if the rules fail. An answer that does not fit `O` is an
    /// error.
    #[inline]
    pub fn call(&self, inputs: I) -> Result<Option<O>> {
        // Destructors would be a third of a direct call's time.
        let (mut inputs, mut outputs) = (inputs.into_values(), ManuallyDrop::new(O::blanks()));
        if self.function.0.call_directly(inputs.as_mut(), outputs.as_mut()) {
            forget(inputs);
            return O::from_values(outputs.as_mut()).map(Some);
        }
        self.call_typed(inputs.as_mut(), None)
    }

    /// Like [`TypedFunction::call`], under a monitor.
    pub fn call_with(&self, inputs: I, monitor: &Monitor) -> Result<Option<O>> {
        self.call_typed(inputs.into_values().as_mut(), Some(monitor))
    }

    /// The function without its types, to warm it or to list it.
    pub fn function(&self) -> &Function {
        &self.function
    }

    #[inline]
    fn call_typed(&self, inputs: &mut [IrValue], monitor: Option<&Monitor>) -> Result<Option<O>> {
        let mut outputs = O::blanks();
        match self.function.0.call(inputs, outputs.as_mut(), monitor)? {
            Ending::Success => O::from_values(outputs.as_mut()).map(Some),
            Ending::Failure => Ok(None),
        }
    }
}

impl<I, O> Clone for TypedFunction<I, O> {
    fn clone(&self) -> Self {
        TypedFunction { function: self.function.clone(), signature: PhantomData }
    }
}

impl<I, O> fmt::Debug for TypedFunction<I, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.function.fmt(f)
    }
}
