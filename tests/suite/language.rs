//! The language of `docs/language.md`. Apart from the extensions, each answer is SWI-Prolog's.

use crate::support::{BACKENDS, answer, load, on};
use rru::{Backend, Engine, ErrorKind};
use std::fmt::Write;

/// Each case is a query and what it prints, or `error: ` and a part of the message or the hint.
#[track_caller]
fn check(rules: &str, cases: &[(&str, &str)]) {
    for &backend in BACKENDS {
        let program = load(on(backend), rules);
        for (goals, expected) in cases {
            match (answer(&program, goals), expected.strip_prefix("error: ")) {
                (Err(error), Some(part)) => {
                    let text = format!("{} {}", error.message(), error.help().unwrap_or_default());
                    assert!(text.contains(part), "{goals} on {backend:?}: {text}");
                    assert!(error.location().is_some(), "{goals} on {backend:?} has no place");
                }
                (found, _) => {
                    let found = found.unwrap_or_else(|error| error.to_string());
                    assert_eq!(found, *expected, "{goals} on {backend:?}");
                }
            }
        }
    }
}

#[test]
fn a_cut_commits_and_a_failure_before_it_moves_on() {
    check(
        "size(N, small) :- N < 10, !.
         size(_, large).
         late(N, R) :- R is N * 2, R > 10, !, R < 20.
         late(_, none).
         local(X) :- ( member(X, [1, 2]), ! -> true ; true ), X > 1.
         local(outer).
         inside(X) :- ( X = 1, ! ; X = 2 ), X > 1.
         inside(never).",
        &[
            ("size(3, S)", "S = small"),
            ("size(3, large)", "true"),
            ("late(2, A), late(7, B)", "A = none | B = 14"),
            ("late(30, R)", "false"),
            ("local(X)", "X = outer"),
            ("inside(X)", "false"),
            ("call((member(X, [1, 2]), !)), X > 1", "false"),
        ],
    );
}

#[test]
fn one_predicate_runs_in_several_modes() {
    check(
        "add(z, N, N).
         add(s(M), N, s(S)) :- add(M, N, S).
         pair(X, X-Y, Y) :- Y is X + 1.
         keeps(0, _, zero).
         both(N, A-B) :- A is N + 1, ( ( B = A ; B = 0 ) -> true ; B = none ), true.",
        &[
            ("add(s(z), s(z), S)", "S = s(s(z))"),
            ("add(X, s(z), s(s(z)))", "X = s(z)"),
            ("add(X, X, s(s(z)))", "X = s(z)"),
            ("add(s(z), z, z)", "false"),
            ("pair(1, A-B, _)", "A = 1 | B = 2"),
            ("keeps(0, _, R)", "R = zero"),
            ("both(1, R)", "R = 2-2"),
            (
                "succ(A, 4), succ(4, B), plus(C, 2, 9), plus(2, D, 9)",
                "A = 3 | B = 5 | C = 7 | D = 7",
            ),
            ("succ(_, 0)", "false"),
            ("succ(-1, _)", "error: non-negative"),
            ("add(s(z), Y, S)", "error: unbound"),
        ],
    );
}

#[test]
fn chr_and_single_sided_rules_commit_at_the_guard() {
    check(
        ":- use_module(library(chr)).
         :- chr_constraint half/2, both/1, stored/1.
         even @ half(N, H) <=> N mod 2 =:= 0 | H is N // 2, H > 0.
         half(0, H) <=> H = never.
         both(A), both(B) <=> A < B | true.
         sign(N, S), N < 0 => S = minus.
         sign(0, S) => S = zero.",
        &[
            ("half(8, H)", "H = 4"),
            ("half(0, H)", "false"),
            ("half(3, H)", "false"),
            ("both(1)", "error: multi-headed"),
            ("stored(1)", "error: no CHR rule"),
            ("sign(-2, S)", "S = minus"),
            ("sign(0, minus)", "false"),
            ("sign(2, S)", "error: no rule of sign/2"),
        ],
    );
}

#[test]
fn goals_wait_for_their_inputs_and_number_arguments_are_evaluated() {
    check(
        "sum(N, S) <=> N > 0 | S := N + T, sum(N - 1, T).
         sum(0, S) <=> S = 0.
         whole(N) :- integer(N), N > 0.
         upto(N, L) :- findall(X, between(1, N, X), L).
         left(A + _, A).
         same(X, X).
         flip([], []).
         flip([H|T], R) :- append(F, [H], R), flip(T, F).
         natural(0).
         natural(N) :- N > 0.",
        &[
            ("sum(2^3, S)", "S = 36"),
            ("sum(N, S), N = 4", "N = 4 | S = 10"),
            ("whole(2^70)", "true"),
            ("upto(2^2, L)", "L = [1,2,3,4]"),
            ("left(1 + 2, A), same(1 + 2, B)", "A = 1 | B = 1+2"),
            ("flip([a, b, c], R)", "R = [c,b,a]"),
            ("length(P, 2), append(P, _, [a, b, c])", "P = [a,b]"),
            // SWI-Prolog answers each of these without waiting, so waiting would change the answer.
            ("natural(X), member(X, [3, 0])", "error: backtracking"),
            ("X @< 1, X = 2", "error: X is unbound"),
            ("X \\= 1, X = 2", "false"),
        ],
    );
}

#[test]
fn an_argument_that_meets_a_number_is_a_number() {
    check(
        "head(N, N, S, S) :- !.
         head(I, N, A, S) :- B is A + I, J is I + 1, head(J, N, B, S).
         outer(N, S) :- head(0, N, 0, S).
         unified(I, N, R) :- ( I = N -> R = I ; J is I + 1, unified(J, N, R) ).
         next(I, N, R) :- succ(I, J), ( J == N -> R = J ; next(J, N, R) ).
         apart(I, N, R) :- ( I \\= N -> J is I + 1, apart(J, N, R) ; R = I ).
         summed(I, N, R) :- ( N is I + 1 -> R = I ; J is I + 1, summed(J, N, R) ).
         helped(I, N, R) :- ( same(I, N) -> R = I ; J is I + 1, helped(J, N, R) ).
         same(X, X).
         default(K, Default, R) :- ( K > 0 -> R is 2 * K ; K < 0 -> R = K ; R = Default ).
         d(X, X, 1) :- !.
         d(U + _, X, D) :- d(U, X, D).",
        &[
            ("head(0, 10^3, 0, S), outer(10^2, T)", "S = 499500 | T = 4950"),
            ("unified(0, 2^3, A), next(0, 2^3, B), apart(0, 2^3, C)", "A = 8 | B = 8 | C = 8"),
            ("summed(0, 2^3, A), helped(0, 2^3, B)", "A = 7 | B = 8"),
            (
                "same(1 + 2, A), default(0, 1 - 2, B), d(1 + 2, 1 + 2, C)",
                "A = 1+2 | B = 1-2 | C = 1",
            ),
        ],
    );
}

#[test]
fn a_guard_may_not_bind_an_output() {
    check(
        "w(X, Y) <=> Y is X + 1 | true.
         w(_, Y) <=> Y = 0.
         local(X, Y) <=> Z is X + 1, Z > 0 | Y = Z.",
        &[("w(1, Y)", "error: guard"), ("w(1, 2), w(1, 0), local(1, Y)", "Y = 2")],
    );
}

#[test]
fn a_counter_that_a_float_stalls_is_an_error() {
    let rules = "down(0, 0) :- !.
         down(N, S) :- M is N - 1, down(M, T), S is T + N.
         loop(N, A, S) :- ( N > 0 -> B is A + 1, M is N - 1, loop(M, B, S) ; S = A ).
         fib(N, F) :- ( N < 2 -> F = N ; fib(N - 1, A), fib(N - 2, B), F is A + B ).
         main(S) :- down(1e18, S).
         halve(X, K) :- ( X < 1 -> K = 0 ; Y is X / 2, halve(Y, J), K is J + 1 ).
         drift(N, X, R) :- ( N =:= 0 -> R = X ; Y is X + 1, drift(N - 1, Y, R) ).
         stride(X, R) :- ( X =< 0 -> R = X ; Y is X - 1e17, stride(Y, R) ).";
    let stalls = "error: the float 1.0e+18";
    check(
        rules,
        &[
            ("down(1e18, S)", stalls),
            ("loop(1e18, 0, S)", stalls),
            ("fib(1e18, F)", stalls),
            ("main(S)", stalls),
            (
                "halve(1e18, K), drift(50, 1e18, R), stride(1e18, Z)",
                "K = 60 | R = 1.0e+18 | Z = 0.0",
            ),
        ],
    );
    let program = load(Engine::builder(), rules);
    let call = |name: &str| program.function(name, 1).unwrap().call(&[1e18.into()]);
    assert_eq!(call("down").unwrap_err().kind(), ErrorKind::Endless);
    assert_eq!(call("halve").unwrap(), Some(vec![60.into()]));
}

#[test]
fn finite_domain_constraints_run_forwards() {
    check(
        ":- use_module(library(clpfd)).
         count([], 0).
         count([_|T], N) :- N #> 0, N #= M + 1, count(T, M).
         first(X, small) :- X #< 5, !.
         first(_, large).",
        &[
            ("count([a, b], N)", "N = 2"),
            ("count([a, b], 3)", "false"),
            ("12 #= 3 * X + 3", "X = 3"),
            ("12 #= 5 * X", "false"),
            ("X #= 1 // 0", "false"),
            ("3 in 1..5", "true"),
            ("zcompare(A, 1, 2), zcompare(B, 2, 2), zcompare(>, 3, 2)", "A = < | B = ="),
            ("X * X #= 4", "error: constraint solving"),
            ("first(X, Size), X = 9", "error: constraint solving"),
        ],
    );
}

#[test]
fn nothing_looks_at_a_variable_whose_constraint_still_waits() {
    let refused = "error: constraint solving";
    check(
        ":- use_module(library(clpfd)).
         differs(V) :- V \\= 1.
         picky(2) :- !, fail.
         picky(5).
         size([], 0) :- !.
         size([_|T], N) :- N #= M + 1, size(T, M).",
        &[
            ("V #= N - N, (V \\= 1 -> R = yes ; R = no), N = 3", refused),
            ("V #= N - N, (V \\= 1, R = yes ; R = no), N = 3", refused),
            ("V #= N - N, call(V \\= 1), N = 3", refused),
            ("V #= N - N, (integer(V), R = yes ; R = no), N = 3", refused),
            ("V #= N - N, differs(V), N = 3", refused),
            ("V #> 3, findall(V, member(V, [1, 5]), R), V = 7", refused),
            ("V #> 3, (V = 2 -> fail ; true), V = 4", refused),
            ("V #> 3, picky(V)", refused),
            ("A #= N * 2, size([a, b], N)", "A = 4 | N = 2"),
            ("A #= N * 2, length([a, b], N)", "A = 4 | N = 2"),
        ],
    );
}

#[test]
fn a_later_goal_does_not_bind_what_an_earlier_one_sees_unbound() {
    check(
        "state(X, R) :- ( var(X) -> R = free ; R = bound ).
         asks(X, R) :- state(X, R).
         first(1, one) :- !.
         first(_, other).
         wraps(X, R) :- first(X, R).",
        &[
            ("findall(V, member(V, [1, 5]), R), V = 7", "V = 7 | R = [1,5]"),
            ("setof(V, member(V, [5, 1]), R), V is 3 + 4", "V = 7 | R = [1,5]"),
            ("asks(X, R), X = 1", "error: unbound"),
            ("wraps(X, R), X = 2", "false"),
            ("list_to_set([X, 1], R), X = 1", "error: unbound holes"),
            ("flatten([X], R), X = [1]", "error: unbound holes"),
            ("clumped([X, 1], R), X = 1", "error: unbound holes"),
            ("max_member(M, [X, 1]), X = 2", "error: unbound holes"),
            ("predsort(compare, [X, 1], R), X = 1", "error: unbound holes"),
            ("sum_list(L, S), max_list(L, M), L = [1, 2]", "L = [1,2] | S = 3 | M = 2"),
            ("msort(L, S), L = [2, 1]", "L = [2,1] | S = [1,2]"),
            ("flatten(L, R), L = [[a], b]", "L = [[a],b] | R = [a,b]"),
        ],
    );
}

#[test]
fn empty_brackets_may_follow_a_head_or_a_goal() {
    check(
        "ready() :- abolish_all_tables.
         run(X) :- ready( ), X = 1.
         data(empty()).",
        &[
            ("ready, run(X)", "X = 1"),
            ("data(X)", "error: no arguments"),
            ("X = empty()", "error: no arguments"),
        ],
    );
}

#[test]
fn a_failure_asks_earlier_calls_for_another_answer() {
    check(
        "pick([X|T], X, T).
         pick([H|T], X, [H|R]) :- pick(T, X, R).
         queens([], Placed, Placed).
         queens(Free, Placed, All) :- pick(Free, Q, Rest), safe(Placed, Q, 1), queens(Rest, [Q|Placed], All).
         safe([], _, _).
         safe([P|Ps], Q, D) :- abs(P - Q) =\\= D, E is D + 1, safe(Ps, Q, E).
         digit(1). digit(2). digit(3).
         twice(_). twice(_).
         product(0, 1).
         product(N, P) :- M is N - 1, product(M, Q), P is N * Q.",
        &[
            ("queens([1, 2, 3, 4, 5, 6], [], Q)", "Q = [5,3,1,6,4,2]"),
            ("queens([1, 2, 3], [], Q)", "false"),
            ("digit(A), digit(B), A + B =:= 5", "A = 2 | B = 3"),
            ("between(1, inf, X), X * X > 50", "X = 8"),
            ("findall(X, (digit(X), X > 1, twice(X)), L)", "L = [2,2,3,3]"),
            ("findall(X, (digit(X), !), L)", "L = [1]"),
            ("findall(X, (digit(X), (X < 2 -> true ; !), X > 0), L)", "L = [1,2]"),
            ("findall(X, (digit(X), (X < 2 -> true ; !)), L)", "L = [1,2]"),
            ("aggregate_all(count, queens([1, 2, 3, 4, 5], [], _), N)", "N = 10"),
            ("setof(S, A^B^(digit(A), digit(B), S is A * B), L)", "L = [1,2,3,4,6,9]"),
            ("forall(digit(X), X < 3)", "false"),
            ("bagof(A, (digit(A), digit(B)), L)", "error: free variable"),
            ("product(3, 6)", "true"),
            ("product(3, 7)", "error: deep backtracking"),
        ],
    );
}

#[test]
fn the_library_agrees_with_swi_prolog_and_yields_to_the_program() {
    check(
        "reverse(_, mine).
         length(_, ignored).
         scale(K, X, Y) :- Y is K * X.
         shorter(Order, A, B) :- length(A, M), length(B, N), compare(Order, M, N).
         apply_to(Name, X, Y) :- Goal =.. [Name, X, Y], call(Goal).",
        &[
            (
                "reverse([1], R), length([1], N), findall(X, member(X, [a, b]), L)",
                "R = mine | N = 1 | L = [a,b]",
            ),
            (
                "nth0(I, [a, b], b), nth1(1, [a, b], X, Rest), last([a, b], Z)",
                "I = 1 | X = a | Rest = [b] | Z = b",
            ),
            ("append([[1], [], [2]], L), append(Front, [2], L)", "L = [1,2] | Front = [1]"),
            ("flatten([a, [b, []], c], F), list_to_set([b, a, b], S)", "F = [a,b,c] | S = [b,a]"),
            (
                "subtract([1, 2], [2], A), union([1, 2], [2, 3], B), delete([a, b, a], a, C)",
                "A = [1] | B = [1,2,3] | C = [b]",
            ),
            (
                "numlist(1, 4, _L), sum_list(_L, S), min_list(_L, A), max_member(B, [1, a])",
                "S = 10 | A = 1 | B = a",
            ),
            (
                "maplist(scale(3), [1, 2], L), foldl([X, A, B]>>(B is A + X), L, 0, S)",
                "L = [3,6] | S = 9",
            ),
            ("partition(>(2), [1, 2, 3], In, Out)", "In = [1] | Out = [2,3]"),
            ("predsort(shorter, [[a, b], [c], [], [d]], S)", "S = [[],[c],[a,b]]"),
            ("apply_to(succ, 1, Y), char_type('7', digit(W))", "Y = 2 | W = 7"),
            ("aggregate_all(max(X, Y), member(X-Y, [1-a, 3-b, 3-c]), M)", "M = max(3,b)"),
            ("max_list([], _)", "false"),
            ("findall(x, (member(b, [a, b]), member(1, [1, 2, 1])), L)", "L = [x,x]"),
            ("findall(X, member(X, [a|b]), L)", "L = [a]"),
            ("length(a, _)", "error: list"),
            ("length(L, 2)", "error: unbound holes"),
        ],
    );
}

#[test]
fn a_table_remembers_answers_and_failures() {
    // Neither recursion unfolds, and each takes 2^200 steps without its table.
    check(
        ":- table mix/2, reaches/1, either/1, side/2.
         :- table best(_, max).
         mix(N, N) :- N < 2.
         mix(N, R) :- N >= 2, A is N - 1, B is N - 2, mix(A, X), mix(B, Y), R is (X * Y + N) mod 1009.
         reaches(N) :- N > 0, A is N - 1, reaches(A).
         reaches(N) :- N > 0, A is N - 1, reaches(A).
         either(a). either(b).
         side(N, low) :- N < 2.
         side(N, high) :- N > 1.
         best(a, 1).",
        &[
            ("mix(200, R)", "R = 606"),
            ("reaches(200)", "false"),
            ("either(b)", "true"),
            ("side(1, A), side(2, B), side(2.5, C)", "A = low | B = high | C = high"),
            ("side(1.5, S)", "error: several answers"),
            ("either(X)", "error: several answers"),
            ("best(a, X)", "error: mode-directed"),
        ],
    );
}

#[test]
fn many_clauses_keep_their_order() {
    let mut rules = String::new();
    for i in 0..300 {
        writeln!(
            rules,
            "square({i}, {}). class({}, {i}). next({i}, N) :- N is {i} + 1.",
            i * i,
            i % 7
        )
        .unwrap();
    }
    check(
        &rules,
        &[
            ("square(299, S), square(R, 144), next(299, N)", "S = 89401 | R = 12 | N = 300"),
            ("square(300, _)", "false"),
            ("class(3, X)", "X = 3"),
            ("class(3, X), X > 290", "X = 297"),
            ("next(I, N), N > 200", "I = 200 | N = 201"),
            ("aggregate_all(count, class(_, _), N)", "N = 300"),
        ],
    );
}

#[test]
fn what_is_refused_is_named_and_matters_only_when_reached() {
    check(
        ":- dynamic seen/1.
         :- initialization(main).
         main :- assertz(seen(1)).
         seen(0).
         loud(0, quiet) :- !.
         loud(N, _) :- print(N).
         word --> [a].
         total(0, 0).
         total(N, S) :- M is N - 1, total(M, Before), S is Befor + N.",
        &[
            ("loud(0, R)", "R = quiet"),
            ("loud(1, _)", "error: input and output"),
            ("main", "error: assertz/1"),
            ("seen(X)", "error: a directive may assert"),
            ("word([a], R)", "error: grammar rules"),
            ("total(10^18, S)", "error: did you mean Before"),
            ("luod(0, R)", "error: did you mean loud/2"),
            ("loud(0)", "error: did you mean loud/2"),
            ("X = f(X)", "error: cyclic"),
            ("X = f(_)", "error: unbound"),
        ],
    );
}

#[test]
fn modes_that_grow_without_end_are_refused() {
    let rules = "grow(0, G) :- !, G. grow(N, G) :- M is N - 1, grow(M, (G, G)), grow(M, (G ; G)).";
    let error = answer(&load(on(Backend::Interpreter), rules), "grow(3, true)").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Program);
}

#[test]
fn an_entry_needs_the_right_number_of_inputs() {
    let program = load(Engine::builder(), "area(W, H, A) :- A is W * H.");
    assert!(program.first_function(2).is_ok());
    for (inputs, problem) in [(1, "needs more than 1 input"), (4, "too few arguments for 4 inputs")]
    {
        assert!(program.first_function(inputs).unwrap_err().message().contains(problem));
    }
}

#[test]
fn a_sibling_file_is_consulted_once() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("consult");
    std::fs::create_dir_all(&folder).unwrap();
    let files = [
        ("main.pl", ":- [helper]. :- ensure_loaded(helper). run(L) :- findall(X, item(X), L)."),
        ("helper.pl", ":- consult(main). item(1). item(2)."),
        ("broken.pl", ":- consult(absent). own(1)."),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
    let program = Engine::new().load_file(folder.join("main.pl")).unwrap();
    assert_eq!(answer(&program, "run(L)").unwrap(), "L = [1,2]");
    let program = Engine::new().load_file(folder.join("broken.pl")).unwrap();
    assert_eq!(answer(&program, "own(X)").unwrap(), "X = 1");
    assert!(answer(&program, "item(X)").unwrap_err().help().unwrap().contains("absent"));
}
