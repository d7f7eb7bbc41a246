//! A function's first call, which may be interpreted, and its warm calls, which may be direct.

use crate::support::{BACKENDS, answer, load, on};
use fastrand::Rng;
use rru::{Backend, Engine, ErrorKind, Integer, Listing, Monitor};

const SUM: &str = include_str!("../../examples/sum.ir");

#[test]
fn a_first_call_that_starts_again_counts_its_steps_once() {
    let rules = ":- table tabled/2.
        tabled(N, R) :- square(N, 2, R).
        square(0, X, X) :- !.
        square(N, X, R) :- Y is (X * X + 1) mod 1000000007, M is N - 1, square(M, Y, R).
        both(N, R) :- sum(5000, A), tabled(N, B), R is A + B.\n";
    for depth in [1, 200, 255, 256, 257, 300, 5000] {
        let [expected, found] = [Backend::Interpreter, Backend::Tiered].map(|backend| {
            let both = load(on(backend), &[rules, SUM].concat()).typed::<u64, u64>("both").unwrap();
            let monitor = Monitor::new();
            (both.call_with(depth, &monitor).unwrap(), monitor.steps())
        });
        assert_eq!(found, expected, "at depth {depth}");
    }
}

#[test]
fn a_first_call_gives_large_results_and_its_own_errors() {
    let rules = "power(N, B) :- P is 3 ^ N, B is msb(P).\nratio(N, R) :- R is 1 // N.";
    let program = load(Engine::builder(), rules);
    assert_eq!(answer(&program, "power(1000000, B)").unwrap(), "B = 1584962");
    assert_eq!(answer(&program, "ratio(0, R)").unwrap_err().kind(), ErrorKind::Runtime);
}

#[test]
fn a_first_call_compiles_its_rungs() {
    let program = load(Engine::builder(), SUM);
    assert_eq!(answer(&program, "sum(8192, S)").unwrap(), "S = 33558528");
    assert_eq!(program.stats().rules_compiled, 13);
}

/// Deep, shallow, failing and overflowing calls of one function, in any order.
#[test]
fn warm_calls_of_every_depth() {
    let rules = "walk(0, X, S, X, S) :- !.
        walk(N, X, S, P, Q) :- N > 0, Y is X - 7, T is S + 3 * X, M is N - 1, walk(M, Y, T, P, Q).";
    for &backend in BACKENDS {
        let walk = load(on(backend), rules).typed::<(i64, i128, i128), (i128, i128)>("walk");
        let (walk, mut rng) = (walk.unwrap(), Rng::with_seed(1));
        for round in 0..3000 {
            // Mostly words, so that direct calls stay worth trying.
            let bits = if round % 4 == 3 { [44, 70, 70] } else { [20, 30, 61] };
            let [n, x, s] = bits.map(|bits| rng.i128(-1 << bits..1 << bits) >> rng.u32(..bits));
            let n = if round % 16 == 0 { n } else { n.abs() };
            let expected = (n >= 0).then(|| (x - 7 * n, s + 3 * n * x - 21 * n * (n - 1) / 2));
            assert_eq!(walk.call((n as i64, x, s)).unwrap(), expected, "{backend:?} {n} {x} {s}");
        }
    }
}

#[test]
fn warm_calls_keep_their_errors_and_their_monitors() {
    let rules = [SUM, "share(N, D, R) :- sum(N, S), R is S // D."].concat();
    let program = load(Engine::builder(), &rules);
    let share = program.typed::<(u64, i64), i32>("share").unwrap();
    for _ in 0..4 {
        assert_eq!(share.call((8000, -1000)).unwrap(), Some(-32004));
    }
    assert_eq!(share.call((8000, 0)).unwrap_err().kind(), ErrorKind::Runtime);
    for _ in 0..3 {
        let error = share.call((100_000, 1)).unwrap_err();
        assert_eq!(error.message(), "expected an integer that fits i32, but got 5000050000");
    }
    let monitor = Monitor::new();
    assert_eq!(share.call_with((8000, 1000), &monitor).unwrap(), Some(32004));
    assert_eq!(monitor.steps(), Integer::from(7999));
    monitor.cancel();
    assert_eq!(share.call_with((8000, 1), &monitor).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_first_call_that_is_given_up_leaves_its_ladder_to_be_fused() {
    let rules = "far(0, X, X) :- !.
        far(N, X, R) :- M is N - 1, Y is (X * 48271 + 11) mod 1000000007, far(M, Y, R).
        again(0, X, X) :- !.
        again(K, X, R) :- far(10^18, X, Y), Z is Y xor K, J is K - 1, again(J, Z, R).";
    // The observer outlasts the trial, which then ends as the second jump fuses the ladder.
    let slow = |_: rru::Rung| std::thread::sleep(std::time::Duration::from_micros(100));
    let program = load(Engine::builder().on_rung(slow), rules);
    let again = program.typed::<(u64, u64), u64>("again").unwrap();
    again.call((3, 1)).unwrap();
    let listing = again.function().listing(rru::Listing::Clif).unwrap();
    let fused = listing.rsplit_once("far/3 fused").expect("it is fused").1;
    assert!(fused.contains("umulhi"), "{fused}");
}

#[test]
fn a_listing_shows_each_entry_that_calls_take() {
    let sum = load(on(Backend::Cranelift), SUM).typed::<u64, u128>("sum").unwrap();
    let titles = |listing| {
        let text = sum.function().listing(listing).unwrap();
        ["; entry\n", " direct\n"].map(|title| text.contains(title))
    };
    assert_eq!(titles(Listing::Asm), [true, false]);
    (0..1000).for_each(|_| assert!(sum.call(1 << 40).unwrap().is_some()));
    assert_eq!([Listing::Clif, Listing::Asm].map(titles), [[true, true]; 2]);
}

#[test]
fn a_depth_beyond_a_word_is_shared_between_rungs_and_fused_code() {
    let rules = include_str!("../../examples/checksums.pl");
    let crc = load(on(Backend::Cranelift), rules).typed::<u64, u32>("crc_of_zeros").unwrap();
    let mut random = Rng::with_seed(1);
    for _ in 0..500 {
        let count = random.u64(..);
        let mut hasher = crc32fast::Hasher::new_with_initial(!0);
        hasher.combine(&crc32fast::Hasher::new_with_initial_len(!0, count));
        let monitor = Monitor::new();
        assert_eq!(crc.call_with(count, &monitor).unwrap(), Some(hasher.finalize()));
        assert_eq!(monitor.steps(), Integer::from(8 * u128::from(count)));
    }
}
