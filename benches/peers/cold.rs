//! Work that starts from nothing: a new engine or a new process each time.

use crate::Result;
use crate::external::{self, SWIPL, output};
use crate::row::{Measured, Row};
use crate::support::load;
use crate::timing::{BUDGET, agree, fastest, fastest_in_turn, peak_kibibytes, timed};
use crate::warm::{FACTORIAL, FIB};
use rru::{Engine, Integer};

const RUNS: u64 = 7;

pub fn fib() -> Result<Vec<Row>> {
    let (rru, gmp) = with_gmp("fib(10^7)", FIB, "fib", 10_000_000)?;
    Ok(vec![rru.beside("GMP `mpz_fib_ui`", gmp, 1.25)])
}

pub fn factorial() -> Result<Vec<Row>> {
    let (rru, gmp) = with_gmp("10^6!", FACTORIAL, "fac", 1_000_000)?;
    Ok(vec![rru.beside("GMP `mpz_fac_ui`", gmp, 1.5)])
}

/// The time includes reading and compiling the rules. The inputs are `first` and its successors.
fn with_gmp(
    work: &str,
    (file, name): (&str, &str),
    gmp_function: &str,
    first: u64,
) -> Result<(Measured, Option<f64>)> {
    let inputs: Vec<u64> = (first..first + RUNS).collect();
    let mut rru = Measured { work: work.into(), time: f64::INFINITY, ..Measured::default() };
    let mut checksums = Vec::new();
    for &n in &inputs {
        let (time, outcome) = timed(|| {
            let program = load(Engine::builder(), file)?;
            program.typed::<u64, Integer>(name)?.call(n).map(|answer| (program, answer))
        });
        let (program, answer) = outcome?;
        if time < rru.time {
            (rru.time, rru.compile) = (time, Some(program.stats().compile_time.as_secs_f64()));
        }
        rru.peak_kibibytes = rru.peak_kibibytes.or_else(peak_kibibytes);
        let words = answer.ok_or("the rules failed")?.to_words();
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        checksums.push(crc32fast::hash(&bytes));
    }
    Ok((rru, external::gmp(gmp_function, &inputs, &checksums)?))
}

pub fn process() -> Result<Vec<Row>> {
    let (rru, swipl) = with_swipl(
        "sum(8192), whole process",
        &["examples/sum.ir", "--input", "8192"],
        &["-g", "sum(8192, S), write(S)", "benches/peers/sum.pl"],
        "33558528",
        |passes| fastest_in_turn(BUDGET, passes),
    )?;
    Ok(vec![rru.beside("`swipl -O`, plain Prolog", swipl, 0.2)])
}

pub fn long_lists() -> Result<Vec<Row>> {
    let row = |digits| {
        let n = 10u64.pow(digits);
        let goals = |name| format!("numlist(1, {n}, _L), {name}(_L, _R), _R = [X|_], last(_R, 1)");
        let (rru, swipl) = with_swipl(
            &format!("naive reversal of 10^{digits} elements, whole process"),
            &["examples/reverse.ir", "--query", &goals("reverse_of")],
            &["-g", &format!("{}, write('X = '), write(X)", goals("reverse"))],
            &format!("X = {n}"),
            // During the peer's long turn, a virtual machine would give the free memory back.
            |passes| passes.map(|pass| fastest(BUDGET, pass)),
        )?;
        Ok(rru.beside("`swipl -O`, `reverse/2`", swipl, None))
    };
    (5..=7).map(row).collect()
}

fn with_swipl(
    work: &str,
    ours: &[&str],
    theirs: &[&str],
    answer: &str,
    timer: fn([&mut dyn FnMut(); 2]) -> [f64; 2],
) -> Result<(Measured, Option<f64>)> {
    // As `cargo install` does. The linker's own file is cached in small pages, which map slowly.
    let installed = external::scratch("rru-run");
    std::fs::copy(env!("CARGO_BIN_EXE_rru-run"), &installed)?;
    let ours = [&[installed.to_str().ok_or("the path is not UTF-8")?], ours].concat();
    let theirs = [SWIPL, &["-t", "halt"], theirs].concat();
    let has_peer = external::swipl_version().is_some();
    let run = |words: &[&str]| agree(answer, &output(words)?);
    run(&ours)?;
    has_peer.then(|| run(&theirs)).transpose()?;
    let mut run_theirs = || _ = has_peer.then(|| run(&theirs).unwrap());
    let [time, peer_time] = timer([&mut || run(&ours).unwrap(), &mut run_theirs]);
    let peak_kibibytes = external::peak_kibibytes(&ours);
    let rru = Measured { work: work.into(), time, peak_kibibytes, ..Measured::default() };
    Ok((rru, has_peer.then_some(peer_time)))
}
