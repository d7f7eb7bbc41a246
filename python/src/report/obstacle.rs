//! Why a loop or a recursion does not unfold, in Python's terms.

use rru_ir::report::Cause;

pub fn reason(cause: Cause) -> &'static str {
    match cause {
        Cause::NotPolynomial => {
            "later steps depend on this, and it is made neither of +, -, * and constant powers \
             (perhaps under one %), nor only of ^, shifts and masks"
        }
        Cause::IrregularDivision => "this // or % follows no short pattern",
        Cause::NotNumbers => "later steps depend on a value that changes and is not an int",
        Cause::Nonlinear => "a variable is multiplied by itself, or by one that depends on it",
        Cause::VaryingMultiplier => {
            "a factor changes at every step, and the product is reduced by % or tested"
        }
        Cause::EndsAtOnce => "it ends after a few steps",
        Cause::MixedModuli => "this is reduced by one modulus, and needed exactly or by another",
        Cause::Walks => "every step reads another item of a list or a tuple",
        Cause::Builds => "every step adds to the result, which is as long as the run",
        Cause::NoStep => "no step is just arithmetic on ints",
        Cause::NotAffine => {
            "this is not linear in the result of the recursive call, and the arguments do not \
             change by fixed amounts"
        }
        Cause::OffTheLine => {
            "of several recursive calls, this one is not at a fixed distance, as f(n - 1) and \
             f(n - 2) are; functools.cache would avoid repeated calls"
        }
        Cause::UnboundedIndex => {
            "an argument beside the counter takes more than about 200 values; functools.cache \
             would avoid repeated calls"
        }
        Cause::TooLarge => "one step has too many branches, variables or high powers to analyse",
        Cause::NotInteger => "this is arithmetic on floats, whose rounding depends on every step",
        Cause::OpaqueCall => {
            "every step runs another loop, calls a function, or uses a list in a way that has no \
             short form"
        }
        Cause::ShortStretches => "the branches that are taken follow no short pattern",
        Cause::OtherRoute => "the steps of this call work on floats or lists, or call a function",
        Cause::Internal => {
            "rru had an internal error while it planned; the result is not affected, but please \
             report the function"
        }
    }
}
