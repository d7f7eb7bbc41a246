//! A few predicates of different arities that call each other in any way that ends.
//!
//! The first argument of each is a counter, which every cycle of calls moves toward the base cases.
//! The others, and the results, are of any sort. Each program has a *wildness*: the chance that a
//! choice is an awkward one. Tame programs take long jumps, and wild ones meet every obstacle.

use super::clause::Clause;
use crate::unfolding::pick;
use fastrand::Rng;

/// What a value is meant to be. A wild program does not always keep to it.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Number,
    List,
    /// `s(A, B)`, of two numbers.
    Pair,
    Atom,
}

pub struct Signature {
    /// Beside the counter.
    pub inputs: Vec<Sort>,
    pub outputs: Vec<Sort>,
}

/// What holds for all the clauses of a program.
pub struct Style {
    pub predicates: Vec<Signature>,
    pub wildness: f32,
    /// Whether the counter rises to its base cases from below zero.
    pub rises: bool,
    pub is_tabled: bool,
    /// The most calls that a clause makes.
    pub fan: usize,
    /// What most numbers are reduced by, such as ` mod 97`, or nothing.
    pub modulus: &'static str,
}

/// A call of a predicate, with the counter at least so much nearer to the base cases.
#[derive(Clone, Copy)]
pub struct Call {
    pub callee: usize,
    pub offset: usize,
}

pub struct Generated {
    pub rules: String,
    style: Style,
    /// For each predicate, the calls of each clause.
    calls: Vec<Vec<Vec<Call>>>,
    /// The other arguments of each goal.
    arguments: [String; 3],
}

/// Every one is associative where it gives no float.
const HELPERS: [&str; 5] = [
    "join(A, B, C) :- C is A + B.\n",
    "join(A, B, C) :- C is A * B.\n",
    "join(A, B, C) :- ( A @< B -> C = B ; C = A ).\n",
    "join(A, B, C) :- C is float(A) + B.\n",
    "join(A, B, C) :- C is (A + B) / 1.\n",
];

const GLUE: &str = "glue([], L, L).\nglue([H|T], L, [H|R]) :- glue(T, L, R).\n";
const TRIANGLE: &str =
    "triangle(N, S) :- ( N < 1 -> S = 0 ; M is N - 1, triangle(M, T), S is T + N ).\n";

/// An inner loop takes at most this many steps.
pub const INNER_STEPS: u64 = 4;

fn sorts(rng: &mut Rng, count: usize) -> Vec<Sort> {
    use Sort::*;
    (0..count).map(|_| pick(rng, &[Number, Number, Number, Number, List, Pair, Atom])).collect()
}

impl Style {
    fn new(rng: &mut Rng) -> Style {
        let count = pick(rng, &[1, 1, 2, 2, 3]);
        let signature = |_| {
            let inputs = rng.usize(0..=3);
            let outputs = pick(rng, &[0, 1, 1, 1, 1, 2]);
            Signature { inputs: sorts(rng, inputs), outputs: sorts(rng, outputs) }
        };
        Style {
            predicates: (0..count).map(signature).collect(),
            wildness: pick(rng, &[0.0, 0.02, 0.05, 0.05, 0.1, 0.25]),
            rises: rng.u8(..5) == 0,
            is_tabled: rng.u8(..4) == 0,
            fan: pick(rng, &[1, 1, 2, 2, 3]),
            modulus: pick(rng, &["", "", "", " mod 97", " mod 1000000007", " mod 2^64"]),
        }
    }
}

impl Generated {
    pub fn new(rng: &mut Rng) -> Generated {
        let style = Style::new(rng);
        let mut rules = String::new();
        let mut calls = Vec::new();
        for (index, signature) in style.predicates.iter().enumerate() {
            if style.is_tabled {
                let arity = 1 + signature.inputs.len() + signature.outputs.len();
                rules += &format!(":- table p{index}/{arity}.\n");
            }
            let mut clauses = Vec::new();
            if rng.u8(..4) == 0 {
                clauses.push(Clause::new(rng, &style, index).at_one_point());
            }
            clauses.push(Clause::new(rng, &style, index).base());
            if signature.inputs.first() == Some(&Sort::Number) && rng.u8(..6) == 0 {
                clauses.push(Clause::new(rng, &style, index).inner_loop());
            }
            for _ in 0..pick(rng, &[0, 0, 1, 1, 2]) {
                clauses.push(Clause::new(rng, &style, index).guarded_step());
            }
            clauses.push(Clause::new(rng, &style, index).step());
            rules.extend(clauses.iter().map(|(text, _)| &text[..]));
            calls.push(clauses.into_iter().map(|(_, calls)| calls).collect());
        }
        if rules.contains("join(") {
            rules += ":- associative(join/3).\n";
            rules += pick(rng, &HELPERS);
        }
        for (name, helper) in [("glue(", GLUE), ("triangle(", TRIANGLE)] {
            if rules.contains(name) {
                rules += helper;
            }
        }
        let arguments = std::array::from_fn(|_| Clause::new(rng, &style, 0).goal_arguments());
        Generated { rules, style, calls, arguments }
    }

    /// The first is as deep as about so many plain calls allow.
    pub fn goals(&self, most_calls: u64) -> Vec<String> {
        let deepest = self.deepest(most_calls) as i64;
        let sign = if self.style.rises { -1 } else { 1 };
        let depths = [deepest, deepest - 1, deepest / 2];
        let goal = |(depth, arguments)| format!("p0({}{arguments})", sign * depth);
        depths.iter().zip(&self.arguments).map(goal).collect()
    }

    /// Estimates the calls at each depth by those of the costliest clause. A table is no help if other
    /// arguments vary, so it is not counted on.
    fn deepest(&self, most_calls: u64) -> usize {
        let mut costs = vec![vec![1u64; self.calls.len()]];
        // A quarter of the calls, so that a recursion without branches is not needlessly deep.
        for depth in 1..most_calls as usize / 4 {
            costs.push(vec![1; self.calls.len()]);
            // A call that leaves the counter alone is of a later predicate.
            for (index, clauses) in self.calls.iter().enumerate().rev() {
                let of_call = |call: &Call| costs[depth.saturating_sub(call.offset)][call.callee];
                let of_clause =
                    |calls: &Vec<Call>| calls.iter().map(of_call).fold(1, u64::saturating_add);
                costs[depth][index] = clauses.iter().map(of_clause).max().unwrap_or(1);
            }
            if costs[depth][0] > most_calls {
                return depth;
            }
        }
        costs.len()
    }
}
