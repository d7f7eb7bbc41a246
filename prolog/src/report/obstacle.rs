//! Why a recursion does not unfold, and what would help.

use rru_ir::report::Cause;

pub fn cause_and_help(cause: Cause) -> (&'static str, &'static str) {
    match cause {
        Cause::NotPolynomial => (
            "the recursion feeds on this, which is neither a polynomial nor affine in the bits",
            "a step made of + - * and constant powers, perhaps under a modulus, unfolds; \
           so does one made only of xor, shifts and masks",
        ),
        Cause::IrregularDivision => (
            "this quotient or remainder follows no short period",
            "divide polynomials in counters by small constants, or sum quotients of a counter, \
           or divide a value that grows by one that stays small; or reduce all that feeds on it by the same modulus",
        ),
        Cause::NotNumbers => (
            "the recursion feeds on a term that changes and is not an integer",
            "keep the changing state in integers, or in a term of a fixed shape",
        ),
        Cause::Nonlinear => (
            "a variable feeds back multiplied by itself, so each rung would square the degree",
            "a step unfolds if it is linear in the variables that feed back into it",
        ),
        Cause::VaryingMultiplier => (
            "a multiplier changes at every step, and balancing the products gains nothing here",
            "such a product is balanced where it has no modulus and the guard does not read it",
        ),
        Cause::EndsAtOnce => {
            ("the recursion ends within one cycle", "it may unfold when it runs deeper")
        }
        Cause::MixedModuli => (
            "this is known only modulo one number, but is needed exactly or modulo another",
            "reduce every variable that feeds on it by the same modulus, or by a divisor of it",
        ),
        Cause::Walks => (
            "the recursion walks over a list or a term, and every step must read its own part",
            "it takes one step for each part; a fold is balanced if it multiplies, appends, or calls \
           a predicate declared with `:- associative(name/3).`",
        ),
        Cause::Builds => (
            "every step builds a part of a list or a term, so the result is as long as the recursion",
            "it takes linear time as it is; if only a sum or a count is wanted, compute that instead",
        ),
        Cause::NoStep => (
            "no rule is a step of integer arithmetic with one recursive call",
            "keep the recursion's state in integer arguments",
        ),
        Cause::NotAffine => (
            "this is not linear in the call's result, and the arguments cannot be counted back up",
            "let each argument change by a fixed amount, or carry the result down in an accumulator",
        ),
        Cause::OffTheLine => (
            "a step makes several calls, and this one is not at a constant offset in line with the rest",
            "calls such as N - 1 and N - 2 unfold; otherwise `:- table` remembers repeated calls",
        ),
        Cause::UnboundedIndex => (
            "a step makes several calls, and an argument beside its counter takes too many values",
            "up to about 200 values unfold; otherwise `:- table` remembers repeated calls",
        ),
        Cause::TooLarge => (
            "the rule is too large for the budget of the analysis",
            "fewer branches, variables or high powers in one step would help",
        ),
        Cause::NotInteger => (
            "this is not integer arithmetic, and only that may be reordered",
            "scale the values to integers, or compute this outside the recursion",
        ),
        Cause::ShortStretches => (
            "the route changes every few steps, and follows no short period",
            "a recursion jumps where one rule, or one cycle of rules, repeats many times",
        ),
        Cause::OtherRoute => (
            "the steps that this call takes are on floats or terms, or call what is not arithmetic",
            "keep the recursion's state in integer arguments",
        ),
        Cause::Internal => (
            "rru had an internal error while it planned this program, and runs it without unfolding",
            "the answer is not affected; please report the program",
        ),
        Cause::OpaqueCall => (
            "each step calls another recursion, or a predicate that is not arithmetic",
            "compute it outside the recursion, or carry its result in an argument",
        ),
    }
}
