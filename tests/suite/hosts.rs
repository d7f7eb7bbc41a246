//! Awkward hosts: under `ulimit`, on fibres, forking, and where new code may not run.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::support::{BACKENDS, answer, is_alone, load, on};
use rru::{Backend, Engine, ErrorKind, Listing};
use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const SUM: &str = include_str!("../../examples/sum.ir");
const GENERATORS: &str = include_str!("../../examples/generators.pl");

/// Lets this process map only so much more than it has.
fn limit_address_space(more_bytes: usize) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    let kibibytes: usize = size.trim_end_matches("kB").trim().parse().unwrap();
    let rlim_cur = (kibibytes * 1024 + more_bytes) as u64;
    let limit = libc::rlimit { rlim_cur, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: it only reads `limit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
}

#[test]
fn big_operations_take_only_what_the_system_gives() {
    if !is_alone() {
        return;
    }
    let program = load(on(Backend::Interpreter), SUM);
    // The library would take 80 MB for the first, and the others cannot be had at all.
    limit_address_space(48 << 20);
    assert_eq!(answer(&program, "B is msb(3^(4*10^7))").unwrap(), "B = 63398500");
    for goals in ["_ is 3^(4*10^8)", "_ is 1 << 10^9", "_ is powm(3, 2^40, (1 << 10^8) + 1)"] {
        assert_eq!(answer(&program, goals).unwrap_err().kind(), ErrorKind::Memory, "{goals}");
    }
}

#[test]
fn a_stack_that_cannot_be_mapped_is_a_memory_error() {
    if !is_alone() {
        return;
    }
    let engine = Engine::new();
    limit_address_space(4 << 20);
    let error = engine.load("sum.pl", SUM).unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.message().contains("stack"), "{error}");
}

/// Forbids this process to make memory executable. Kernels before 6.3 cannot.
fn forbid_code() -> bool {
    // SAFETY: it changes only what this process may map.
    unsafe {
        libc::prctl(libc::PR_SET_MDWE, libc::PR_MDWE_REFUSE_EXEC_GAIN as u64, 0u64, 0u64, 0u64) == 0
    }
}

#[test]
fn without_executable_memory_the_interpreter_answers() {
    if !is_alone() {
        return;
    }
    let goals = "minstd(10^18, 1, X)";
    let expected = answer(&load(on(Backend::Interpreter), GENERATORS), goals).unwrap();
    if !forbid_code() {
        return eprintln!("this kernel cannot forbid executable memory");
    }
    for &backend in BACKENDS {
        let program = load(on(backend), GENERATORS);
        (0..3).for_each(|_| assert_eq!(answer(&program, goals).unwrap(), expected));
        assert_eq!(program.stats().rules_compiled, 0);
        assert!(program.query(goals).unwrap().function().listing(Listing::Asm).is_err());
    }
}

#[test]
fn a_host_may_forbid_code_after_loading() {
    if !is_alone() {
        return;
    }
    let rules =
        "first(0, 0) :- !.  first(N, S) :- M is N - 1, first(M, T), S is (T * T + N) mod 101.
                 either(N, S) :- ( N =:= 0 -> S = none ; first(N, T), S = some(T) ).";
    let expected = answer(&load(on(Backend::Interpreter), rules), "either(999, S)").unwrap();
    let [cold, started] = [(); 2].map(|()| load(on(Backend::Cranelift), rules));
    assert_eq!(answer(&started, "either(0, S)").unwrap(), "S = none");
    if !forbid_code() {
        return eprintln!("this kernel cannot forbid executable memory");
    }
    for program in [&cold, &started, &cold, &started] {
        assert_eq!(answer(program, "either(999, S)").unwrap(), expected);
    }
}

#[test]
fn a_child_forked_during_cold_calls_can_call() {
    if !is_alone() {
        return;
    }
    let program = load(Engine::builder(), GENERATORS);
    let cold_call = |round: u64| {
        // Each round has a query of a new shape, and a ladder to build.
        let goals = format!("minstd(10^18, 1, _X), _ = f{round}(_X)");
        let fresh = load(on(Backend::Cranelift), GENERATORS);
        [&program, &fresh].iter().all(|p| answer(p, &goals).is_ok_and(|found| found == "true"))
    };
    let is_over = AtomicBool::new(false);
    let statuses: Vec<i32> = std::thread::scope(|scope| {
        scope.spawn(|| (0..).take_while(|_| !is_over.load(Relaxed)).all(cold_call));
        // SAFETY: the child runs only rru and the allocator, and leaves without unwinding.
        let fork = |round| unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::alarm(60);
                libc::_exit(i32::from(!cold_call(round)));
            }
            let mut status = -1;
            libc::waitpid(child, &mut status, 0);
            status
        };
        let statuses = (0..30).map(fork).collect();
        is_over.store(true, Relaxed);
        statuses
    });
    assert_eq!(statuses, [0; 30]);
}

/// The thread's own context is the first.
struct Fibres {
    contexts: [libc::ucontext_t; 3],
    jobs: Vec<Box<dyn FnOnce()>>,
}

thread_local! {
    static FIBRES: RefCell<Fibres> = RefCell::new(Fibres {
        // SAFETY: zeros are a context that has not been made yet.
        contexts: unsafe { std::mem::zeroed() },
        jobs: Vec::new(),
    });
}

fn context(index: usize) -> *mut libc::ucontext_t {
    FIBRES.with_borrow_mut(|fibres| &raw mut fibres.contexts[index])
}

fn switch(from: usize, to: usize) {
    // SAFETY: the contexts last as long as the thread, and `to` has been made or left.
    assert_eq!(unsafe { libc::swapcontext(context(from), context(to)) }, 0);
}

/// Runs a job on a fibre until it ends or switches back.
fn start(index: usize, stack: &mut [u8], job: impl FnOnce() + 'static) {
    extern "C" fn run() {
        FIBRES.with_borrow_mut(|fibres| fibres.jobs.pop()).unwrap()();
    }
    FIBRES.with_borrow_mut(|fibres| fibres.jobs.push(Box::new(job)));
    let fibre = context(index);
    // SAFETY: every caller keeps the stack until the fibre has ended.
    unsafe {
        libc::getcontext(fibre);
        (*fibre).uc_stack.ss_sp = stack.as_mut_ptr().cast();
        (*fibre).uc_stack.ss_size = stack.len();
        (*fibre).uc_link = context(0);
        libc::makecontext(fibre, run, 0);
    }
    switch(0, index);
}

#[test]
fn a_fibre_with_a_small_stack_handles_deep_terms() {
    const CANARY: u8 = 0x5a;
    for &backend in BACKENDS {
        // Within the thread's own stack, it looks as if there were room below it.
        let mut memory = [CANARY; 256 << 10];
        let (below, stack) = memory.split_at_mut(192 << 10);
        let (sender, found) = std::sync::mpsc::channel();
        start(1, stack, move || {
            let term = format!("{}z{}", "s(".repeat(900), ")".repeat(900));
            let rules =
                format!("deep({term}).  size(z, 0).  size(s(T), N) :- size(T, M), N is M + 1.");
            let program = load(on(backend), &rules);
            let goals = format!("deep(_T), _T == {term}, size(_T, N)");
            sender.send(answer(&program, &goals)).unwrap();
        });
        assert_eq!(found.recv().unwrap().unwrap(), "N = 900");
        assert!(below.iter().all(|&byte| byte == CANARY));
    }
}

#[test]
fn fibres_may_take_turns_within_host_functions() {
    let rules = "count(_, 0, []) :- !.  count(F, N, [X|Xs]) :- pause(F, N, X), M is N - 1, count(F, M, Xs).";
    for &backend in BACKENDS {
        let pause = |(fibre, n): (u8, u64)| {
            switch(fibre.into(), 0);
            Ok(Some(n * u64::from(fibre)))
        };
        let program = load(on(backend).unfold(false).host_function("pause", pause), rules);
        let (sender, found) = std::sync::mpsc::channel();
        let mut stacks = [vec![0; 64 << 10], vec![0; 64 << 10]];
        for (fibre, stack) in (1..).zip(&mut stacks) {
            let program = program.clone();
            let sender = sender.clone();
            let goals = format!("count({fibre}, 3, L)");
            start(fibre, stack, move || sender.send(answer(&program, &goals).unwrap()).unwrap());
        }
        // The first to start is also the first to end.
        [1, 2, 1, 2, 1, 2].into_iter().for_each(|fibre| switch(0, fibre));
        assert_eq!(found.try_iter().collect::<Vec<_>>(), ["L = [3,2,1]", "L = [6,4,2]"]);
        let mut stack = vec![0; 64 << 10];
        start(1, &mut stack, move || {
            sender.send(answer(&program, "count(1, 0, L)").unwrap()).unwrap()
        });
        assert_eq!(found.recv().unwrap(), "L = []");
    }
}
