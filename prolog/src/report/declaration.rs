//! The error for a declaration that is false.

use crate::syntax::excerpt;
use rru_ir::error::Error;
use rru_ir::report::Counterexample;

pub fn not_associative(counterexample: &Counterexample) -> Error {
    let Counterexample { operator, declaration, operands: [a, b, c], left, right } = counterexample;
    let [a, b, c, left, right] = [a, b, c, left, right].map(excerpt);
    let message = format!(
        "{operator}/3 is not associative: for {a}, {b} and {c} it gives {left} grouped to the left, \
         and {right} to the right"
    );
    let help = "remove the declaration: regrouping would change the answer";
    Error::program(message).at(declaration).with_help(help)
}
