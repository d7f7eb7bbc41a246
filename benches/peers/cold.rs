//! Work that starts from nothing: a new engine or a new process each time.

use crate::Result;
use crate::external::{self, FLINT, GMP, NUMPY, SWIPL, installed, output};
use crate::row::{Measured, Row};
use crate::support::load;
use crate::timing::{BUDGET, agree, fastest, fastest_in_turn, peak_kibibytes, timed};
use crate::warm::{FACTORIAL, FIB};
use rru::Engine;

const RUNS: u64 = 7;
const FAR: u64 = 10u64.pow(18);
const ONE_CORE: &[&str] = &["taskset", "-c", "0"];
const CATALAN: (&str, &str) = ("benches/peers/catalan.pl", "catalan");

/// The time of rru's fastest run, and each run's answer modulo 1000000007.
struct Runs {
    rru: Measured,
    inputs: Vec<u64>,
    answers: Vec<u64>,
}

fn goals(name: &str, input: u64) -> String {
    format!("{name}({input}, _Whole), X is _Whole mod 1000000007")
}

impl Runs {
    /// The inputs are `first` and its successors.
    fn new(
        work: String,
        first: u64,
        count: u64,
        mut run: impl FnMut(u64) -> Result<u64>,
    ) -> Result<Runs> {
        let inputs: Vec<u64> = (first..first + count).collect();
        let mut rru = Measured { work, time: f64::INFINITY, ..Measured::default() };
        let mut answers = Vec::new();
        for &input in &inputs {
            let (time, answer) = timed(|| run(input));
            rru.time = rru.time.min(time);
            answers.push(answer?);
        }
        Ok(Runs { rru, inputs, answers })
    }

    /// Each run is a process of the command, with these flags, that may use one core.
    fn of_processes(
        work: &str,
        (file, name): (&str, &str),
        first: u64,
        count: u64,
        flags: &[&str],
    ) -> Result<Runs> {
        let command = installed()?;
        let run = |input: u64| {
            let goals = goals(name, input);
            let printed =
                output(&[ONE_CORE, &[&command, file, "--query", &goals], flags].concat())?;
            Ok(printed.trim_start_matches("X = ").parse()?)
        };
        Runs::new(format!("{work}, whole process, one core"), first, count, run)
    }

    /// Each run is a new engine in this process, whose allocator has the memory of the run before.
    fn of_engines(work: &str, (file, name): (&str, &str), first: u64) -> Result<Runs> {
        let run = |input: u64| {
            let answer = load(Engine::builder(), file)?.query(goals(name, input))?.run()?;
            Ok(answer.ok_or("the rules failed")?[0].to()?)
        };
        let mut runs = Runs::new(format!("{work}, a new engine, two cores"), first, RUNS, run)?;
        runs.rru.peak_kibibytes = peak_kibibytes();
        Ok(runs)
    }
}

/// GMP uses one core, so only the first row compares like with like.
fn beside_gmp(work: &str, rules: (&str, &str), first: u64, peer: &'static str) -> Result<Vec<Row>> {
    let alone = Runs::of_processes(work, rules, first, RUNS, &[])?;
    let shared = Runs::of_engines(work, rules, first)?;
    agree(&alone.answers, &shared.answers)?;
    let gmp = GMP.time(rules.1, &alone.inputs, &alone.answers)?;
    Ok(vec![alone.rru.beside(peer, gmp, None), shared.rru.beside(peer, gmp, None)])
}

pub fn fib() -> Result<Vec<Row>> {
    beside_gmp("fib(10^7)", FIB, 10_000_000, "GMP's call `mpz_fib_ui`, one core")
}

pub fn factorial() -> Result<Vec<Row>> {
    beside_gmp("10^6!", FACTORIAL, 1_000_000, "GMP's call `mpz_fac_ui`, one core")
}

/// The plain run takes minutes, and so is made once.
pub fn catalan() -> Result<Vec<Row>> {
    let Runs { rru, inputs, answers } =
        Runs::of_processes("Catalan(10^6)", CATALAN, 1_000_000, 3, &[])?;
    let plain = Runs::of_processes("", CATALAN, inputs[0], 1, &["--no-unfold"])?;
    agree(answers[0], plain.answers[0])?;
    Ok(vec![
        rru.beside("rru with `--no-unfold`", plain.rru.time, 1.0 / 30.0),
        rru.beside("GMP's call `mpz_bin_uiui`", GMP.time("catalan", &inputs, &answers)?, None),
    ])
}

pub fn recurrence() -> Result<Vec<Row>> {
    let work = "term 10^18 of a modular recurrence of order 1,000";
    let runs = Runs::of_processes(work, ("benches/peers/recurrence.pl", "term"), FAR, RUNS, &[])?;
    let flint = FLINT.time("recurrence", &runs.inputs, &runs.answers)?;
    Ok(vec![runs.rru.beside("FLINT's call `nmod_poly_powmod`", flint, 5.0)])
}

/// NumPy has one distance, so the answer is checked against a known value.
pub fn mt19937() -> Result<Vec<Row>> {
    const RULES: (&str, &str) = ("examples/mt19937.pl", "mt");
    const ANSWER: u64 = 2_067_125_225;
    let cold = Runs::of_processes("mt19937 by 10^18", RULES, FAR, RUNS, &[])?;
    agree(cold.answers[0], ANSWER % 1_000_000_007)?;
    let function = load(Engine::builder(), RULES.0)?.typed::<u64, u64>(RULES.1)?;
    let time = fastest(BUDGET, || agree(function.call(FAR).unwrap(), Some(ANSWER)).unwrap());
    let again = Measured {
        work: "mt19937 by 10^18 again, in the same engine".into(),
        time,
        ..Measured::default()
    };
    let numpy = NUMPY.time("mt19937", &[0; 50], &[0; 50])?;
    let peer = "NumPy's `jumped`, from a stored polynomial";
    Ok(vec![cold.rru.beside(peer, numpy, 200.0), again.beside(peer, numpy, 3.0)])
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
    let command = installed()?;
    let ours = [&[&command[..]], ours].concat();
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
