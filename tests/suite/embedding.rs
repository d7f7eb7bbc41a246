//! The Rust API: values, handles, host functions and threads.

use crate::support::{BACKENDS, answer, load, on};
use rru::{Backend, Engine, ErrorKind, HostResult, Integer, Monitor, Value};
use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Mutex};

const SUM: &str = include_str!("../../examples/sum.ir");

fn triangle(n: u64) -> u128 {
    u128::from(n) * (u128::from(n) + 1) / 2
}

#[test]
fn values_survive_a_call() {
    for &backend in BACKENDS {
        let program = load(on(backend), "same(X, X).");
        let same = program.typed::<Value, Value>("same").unwrap();
        let through = |value: Value| same.call(value).unwrap().unwrap();
        assert_eq!(through(i128::MIN.into()).to::<i128>().unwrap(), i128::MIN);
        assert_eq!(through(u128::MAX.into()).to::<u128>().unwrap(), u128::MAX);
        assert_eq!(through((-0.5).into()).to::<f64>().unwrap(), -0.5);
        assert_eq!(through(Value::string("é")).as_string(), Some("é"));
        assert_eq!(through(Value::atom("a b")).as_atom(), Some("a b"));
        let nested = vec![vec![1, -2], vec![]];
        assert_eq!(through(nested.clone().into()).to::<Vec<Vec<i8>>>().unwrap(), nested);
        let big = Integer::from_words(true, &[1, 2, 3]);
        assert_eq!(through(big.into()).to::<Integer>().unwrap().to_words(), [1, 2, 3]);
    }
}

#[test]
fn conversions_never_truncate() {
    let program = load(Engine::builder(), SUM);
    let error = program.typed::<u64, u8>("sum").unwrap().call(100).unwrap_err();
    assert_eq!(error.message(), "expected an integer that fits u8, but got 5050");
    assert!(Value::from(-1).to::<u64>().is_err());
    assert!(program.parse("term", "[1|2]").unwrap().to::<Vec<u8>>().is_err());
    assert!(["", "-", "+-1", "1_000", "1.0"].iter().all(|text| text.parse::<Integer>().is_err()));
}

#[test]
fn counts_are_checked() {
    let program = load(Engine::builder(), SUM);
    let sum = program.function("sum/2", 1).unwrap();
    assert_eq!(sum.call(&[]).unwrap_err().kind(), ErrorKind::Program);
    assert_eq!(sum.typed::<u64, (u64, u64)>().unwrap_err().kind(), ErrorKind::Program);
    assert!(program.typed::<(u64, u64), u64>("sum").is_err());
}

#[test]
fn a_handle_outlives_its_program_and_engine() {
    let sum = load(Engine::builder(), SUM).typed::<u64, u128>("sum").unwrap();
    let on_thread = std::thread::spawn(move || (sum.call(u64::MAX).unwrap(), sum.call(0).unwrap()));
    assert_eq!(on_thread.join().unwrap(), (Some(triangle(u64::MAX)), None));
}

#[test]
fn queries_of_one_shape_compile_once() {
    let program = load(on(Backend::Cranelift), SUM);
    assert_eq!(answer(&program, "sum(3, S)").unwrap(), "S = 6");
    let spent = program.stats().compile_time;
    assert_eq!(answer(&program, "sum(4, S)").unwrap(), "S = 10");
    assert_eq!(program.stats().compile_time, spent);
}

#[test]
fn a_warm_function_builds_nothing() {
    let program = load(Engine::builder(), SUM);
    let sum = program.typed::<u64, u128>("sum").unwrap();
    sum.function().warm(1u64 << 40).unwrap();
    let (built, monitor) = (program.stats().rules_unfolded, Monitor::new());
    assert_eq!(sum.call_with(1 << 40, &monitor).unwrap(), Some(triangle(1 << 40)));
    assert_eq!(program.stats().rules_unfolded, built);
    assert_eq!(monitor.steps(), ((1u64 << 40) - 1).into());
    assert!(monitor.applications() <= 41);
    assert!(program.explain().contains("sum"));
}

#[test]
fn threads_racing_on_a_cold_ladder_agree_and_install_each_rung_once() {
    for round in 0..40 {
        let installed = Arc::new(Mutex::new(Vec::new()));
        let log = installed.clone();
        let builder = on(BACKENDS[round as usize % BACKENDS.len()]);
        let builder = builder.on_rung(move |rung| log.lock().unwrap().push(rung.level));
        let (program, start) = (load(builder, SUM), Barrier::new(8));
        std::thread::scope(|scope| {
            for thread in 0..8 {
                let (program, start) = (&program, &start);
                scope.spawn(move || {
                    let mut random = fastrand::Rng::with_seed(round * 8 + thread);
                    start.wait();
                    let sum = program.typed::<u64, u128>("sum").unwrap();
                    for _ in 0..20 {
                        let n = random.u64(..) >> random.u32(..64) | 1;
                        assert_eq!(sum.call(n).unwrap(), Some(triangle(n)));
                    }
                });
            }
        });
        let installed = installed.lock().unwrap();
        assert!(installed.len() > 40);
        assert_eq!(installed.iter().collect::<HashSet<_>>().len(), installed.len());
        assert!(program.stats().rules_compiled <= installed.len() as u64);
    }
}

#[test]
fn threads_racing_in_every_domain_give_the_reference_answers() {
    let rules = [
        include_str!("../../examples/checksums.pl"),
        include_str!("../../examples/generators.pl"),
        include_str!("../../examples/products.pl"),
        include_str!("../../examples/reverse.ir"),
        include_str!("../../examples/search.pl"),
        "fib(0, F, _, F) :- !.  fib(N, A, B, F) :- M is N - 1, C is A + B, fib(M, B, C, F).",
    ];
    let (rules, mut random) = (rules.join("\n"), fastrand::Rng::with_seed(1));
    let reference = load(on(Backend::Interpreter).unfold(false), &rules);
    for goals in [
        "crc_of_zeros(#, X)",
        "pcg(#, 109, 42, X)",
        "lcg(#, 48271, #, 1000003, 1, X)",
        "fib(#, 0, 1, X)",
        "factorial(#, X)",
        "flight(0, #, 0, X)",
        "_N is # // 8, numlist(0, _N, _L), reverse_of(_L, X)",
    ] {
        let mut case = || {
            let goals = goals.replace('#', &(random.u32(..4096) >> random.u32(..6)).to_string());
            (answer(&reference, &goals).unwrap(), goals)
        };
        let cases: [_; 16] = std::array::from_fn(|_| case());
        for &backend in BACKENDS.iter().cycle().take(6) {
            let (program, start) = (load(on(backend), &rules), Barrier::new(8));
            let race = |thread: usize| {
                start.wait();
                for (expected, goals) in cases.iter().cycle().skip(2 * thread).take(6) {
                    assert_eq!(&answer(&program, goals).unwrap(), expected, "{goals}");
                }
            };
            std::thread::scope(|scope| (0..8).for_each(|k| _ = scope.spawn(move || race(k))));
        }
    }
}

#[test]
fn a_shallow_call_ends_while_another_is_held_at_a_new_rung() {
    let gate = Arc::new(Barrier::new(2));
    let held = gate.clone();
    let hold =
        move |rung: rru::Rung| (0..2).filter(|_| rung.level == 30).for_each(|_| _ = held.wait());
    let sum = load(Engine::builder().on_rung(hold), SUM).typed::<u64, u128>("sum").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(sum.call(1 << 40).unwrap(), Some(triangle(1 << 40))));
        gate.wait();
        let shallow = sum.call(1000);
        gate.wait();
        assert_eq!(shallow.unwrap(), Some(triangle(1000)));
    });
}

#[test]
fn a_host_function_answers_fails_errs_or_panics() {
    fn halve(n: i64) -> HostResult<i64> {
        match n {
            ..0 => Err("it is negative".into()),
            0 => std::panic::resume_unwind(Box::new("it is zero")),
            _ => Ok((n % 2 == 0).then_some(n / 2)),
        }
    }
    for &backend in BACKENDS {
        let builder = on(backend).host_function("halve", halve);
        let program = load(builder, "quarter(N, Q) :- halve(N, H), halve(H, Q).");
        for (goal, kind, cause) in [
            ("quarter(-4, Q)", ErrorKind::Host, "halve/2 failed: it is negative"),
            ("quarter(0, Q)", ErrorKind::Host, "halve/2 panicked: it is zero"),
            ("quarter(a, Q)", ErrorKind::Runtime, "halve/2 expected an integer"),
        ] {
            let error = answer(&program, goal).unwrap_err();
            assert!(error.kind() == kind && error.message().contains(cause), "{error:?}");
        }
        assert_eq!(answer(&program, "quarter(6, Q)").unwrap(), "false");
        assert_eq!(answer(&program, "quarter(10 + 2, Q)").unwrap(), "Q = 3");
    }
}

#[test]
fn an_associative_host_function_is_regrouped_with_its_operands_in_order() {
    let rules = "upto(0, []) :- !.
                 upto(N, L) :- M is N - 1, upto(M, K), glue(K, [N], L).";
    static COPIED: AtomicUsize = AtomicUsize::new(0);
    let glue = |(a, b): (Vec<u32>, Vec<u32>)| {
        COPIED.fetch_add(a.len() + b.len(), Ordering::Relaxed);
        Ok(Some([a, b].concat()))
    };
    let program = load(Engine::builder().associative_host_function("glue", glue), rules);
    let upto = program.typed::<u32, Vec<u32>>("upto").unwrap();
    assert_eq!(upto.call(4000).unwrap(), Some((1..=4000).collect()));
    // One at a time, it would copy eight million.
    assert!(COPIED.load(Ordering::Relaxed) < 200_000, "{COPIED:?}");
}

#[test]
fn a_host_function_may_call_rules() {
    for &backend in BACKENDS {
        let sum = load(on(backend), SUM).typed::<u64, u64>("sum").unwrap();
        let builder = on(backend).host_function("inner", move |n: u64| Ok(sum.call(n)?));
        let program = load(builder, "outer(N, S) :- inner(N, T), inner(T, S).");
        assert_eq!(answer(&program, "outer(4, S)").unwrap(), "S = 55");
    }
}

#[test]
fn a_host_function_cannot_be_given_twice() {
    let same = |n: u8| Ok(Some(n));
    let builder = Engine::builder().host_function("f", same).host_function("f", same);
    assert!(builder.build().unwrap_err().message().contains("f/2"));
}
