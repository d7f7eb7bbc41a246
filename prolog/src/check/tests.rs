//! The form of the checker's output. `tests/suite/language.rs` tests its answers.

use super::Database;
use crate::syntax::write_term;
use rru_ir::meter::Limits;
use rru_ir::program::{Callee, Function, Node, Operand, Program, Rvalue};

fn load(rules: &str) -> Database {
    let limits = Limits { time: None, memory_bytes: 1 << 30 };
    Database::load("test.pl", rules.as_bytes(), None, &[], &limits).unwrap()
}

fn first(rules: &str, inputs: usize) -> Program {
    load(rules).entry(None, None, inputs).unwrap()
}

fn has_only_tail_calls(function: &Function) -> bool {
    let mut calls = function.nodes.iter().filter(|node| node.called().is_some()).peekable();
    calls.peek().is_some() && calls.all(|call| function.is_tail_call(call))
}

fn searches(program: &Program) -> bool {
    let mut nodes = program.functions.iter().flat_map(|function| &function.nodes);
    nodes.any(|node| matches!(node, Node::Call { callee: Callee::Routine(_), .. }))
}

#[test]
fn a_last_call_is_a_tail_call_when_later_clauses_are_excluded() {
    for rules in [
        "f(N, R) :- N > 0, M is N - 1, f(M, R). f(0, done).",
        "f(N, R) :- N > 9, M is N - 1, f(M, R). f(N, N) :- 9 >= N, N > 0.",
        "f(N, R) :- 0 is N mod 2, M is N // 2, f(M, R). f(N, N) :- N mod 2 =:= 1.",
        "f([_|T], R) :- f(T, R). f([], done).",
        "f([_, Y|T], R) :- f([Y|T], R). f([X], X).",
        "f([H|T], R) :- H \\= stop, f(T, R). f([stop|T], T).",
        "f(N, R) :- ( N > 0 -> M is N - 1, f(M, R) ; N < 0 -> M is N + 1, f(M, R) ; R = 0 ).",
        // The call cannot fail, so the last clause is never tried after it.
        "f(N, R) :- N > 0, M is N - 1, f(M, R). f(N, N).",
    ] {
        let program = first(rules, 1);
        assert!(has_only_tail_calls(program.function(program.entry)), "{rules}");
    }
}

#[test]
fn a_later_clause_that_may_answer_or_raise_is_kept() {
    for rules in [
        "f(N, R) :- N > 0, M is N - 1, f(M, R). f(5, five).",
        "f(N, R) :- N > 1, M is N - 1, f(M, R). f(N, N) :- N < 2, N > 0.",
        "f(N, R) :- N > 0, M is N - 1, f(M, R). f(N, X) :- X is 1 // (N - 3), N < 0.",
    ] {
        let program = first(rules, 1);
        assert!(!has_only_tail_calls(program.function(program.entry)), "{rules}");
    }
}

#[test]
fn only_a_call_with_a_second_answer_is_searched() {
    let caller = "f(N, R) :- g(N, R), R > 3.";
    for (callee, has_second) in [
        ("g(0, 1). g(N, R) :- N > 0, M is N - 1, g(M, T), R is N * T.", false),
        ("g(N, 1) :- h(N). g(N, 7) :- \\+ h(N). h(1). h(2).", false),
        ("g(N, 1) :- N < 5, !. g(_, 7).", false),
        ("g(N, 0) :- N < 1. g(N, N) :- N == 0.", false),
        ("g(N, 1) :- N =< 5. g(N, 7) :- N >= 5.", true),
    ] {
        assert_eq!(searches(&first(&format!("{caller} {callee}"), 1)), has_second, "{callee}");
    }
}

#[test]
fn constants_are_folded_and_names_are_kept() {
    let program = first("f(X, R) :- Mask is 2^64 - 1, R is X /\\ Mask.", 1);
    let function = program.function(program.entry);
    let [
        Node::Let { value: Rvalue::Binary(_, _, Operand::Const(mask)), span, .. },
        Node::Return(_),
    ] = Vec::from_iter(function.order().into_iter().map(|id| function.node(id)))[..]
    else {
        panic!("{function:?}")
    };
    assert_eq!(format!("{mask:?}"), u64::MAX.to_string());
    assert_eq!(span.as_ref().unwrap().text(), "X /\\ Mask");
    assert_eq!(function.vars, [Some("X".into()), Some("R".into())]);
}

#[test]
fn queries_that_differ_in_their_inputs_have_one_shape() {
    let database = load("f(N, R) :- R is N + 1.");
    let query = |goals: &str| database.query(goals.as_bytes()).unwrap();
    assert_eq!(query("f(1, R)").shape, query("f(10^18, R)").shape);
    assert_eq!(query("f(10^3, R)").inputs, [1000.into()]);
    assert_ne!(query("f(1, R)").shape, query("f(1, S)").shape);
    assert_ne!(query("f(1, R), R > 1").shape, query("f(1, R), R > 2").shape);
}

#[test]
fn a_listing_is_free_of_extensions() {
    let database =
        load("s(Arg1, S) <=> Arg1 > 1 | S := Arg1 + T, s(Arg1 - 1, T). s(_, S) <=> S = (a := b).");
    let listing = database.listing(&database.entry(None, None, 1).unwrap());
    let text = |clause| write_term(clause, 1200, database.operators()).replace(' ', "");
    assert_eq!(
        Vec::from_iter(listing.predicates[0].clauses.iter().map(text)),
        ["s(Arg1,S)<=>Arg1>1|Arg2isArg1-1,s(Arg2,T),SisArg1+T", "s(_,S)<=>S=(a:=b)"]
    );
}

#[test]
fn a_listing_has_what_the_program_reaches() {
    let database =
        load(":- op(700, xfx, to). f(L, R) :- maplist(g, L, R). other(1). g(X, X to X).");
    let listing = database.listing(&database.entry(None, None, 1).unwrap());
    assert_eq!(Vec::from_iter(listing.predicates.iter().map(|p| &*p.name)), ["f", "g"]);
    assert_eq!(listing.preamble.len(), 1);
}
