//! Random loops that unfold only in a normal form: congruential steps in disguise, and powers of a
//! counter.

use super::spelling::Loop;
use super::{Sample, pick};
use crate::support::{answer, load};
use fastrand::Rng;
use rru::Engine;

/// The constants of one generator. In a near miss one of them may be off by one.
struct Constants<'a> {
    rng: &'a mut Rng,
    near_miss: bool,
    parameters: Vec<Vec<String>>,
}

impl Constants<'_> {
    /// A literal, or an argument.
    fn spell(&mut self, mut value: i128) -> String {
        if self.near_miss && self.rng.u8(..5) == 0 {
            value += pick(self.rng, &[-1, 1]);
        }
        if self.rng.u8(..4) > 0 {
            return format!("({value})");
        }
        self.parameters.push(vec![value.to_string()]);
        format!("P{}", self.parameters.len() - 1)
    }
}

/// The goals of a step, and for each variable the ends of the range that it starts in.
type Generator = (String, Vec<(i128, i128)>);

fn signed(constants: &mut Constants) -> Generator {
    let bits = pick(constants.rng, &[8, 16, 32, 64]);
    let size = 1i128 << bits;
    let [whole, mask, half, top] =
        [size, size - 1, size / 2, size / 2 - 1].map(|c| constants.spell(c));
    let [factor, step] =
        [0, 1].map(|_| constants.rng.i128(1..size / 2) | 1).map(|c| constants.spell(c));
    let rng = &mut *constants.rng;
    let low = format!("Low is T {}", pick(rng, &[format!("mod {whole}"), format!("/\\ {mask}")]));
    let wraps = [
        format!("{low}, ( Low >= {half} -> V is Low - {whole} ; V = Low )"),
        format!("{low}, ( Low =< {top} -> V = Low ; V is Low - {whole} )"),
        format!("{low}, ( Low /\\ {half} =:= 0 -> V = Low ; V is Low \\/ -{whole} )"),
        format!("{low}, ( Low >> {} =:= 1 -> V is Low - {whole} ; V = Low )", bits - 1),
        format!("{low}, V is (Low xor {half}) - {half}"),
        format!("{low}, V is Low - ((Low >> {}) << {bits})", bits - 1),
        format!("V is (T /\\ {top}) - (T /\\ {half})"),
        format!("V is (T + {half}) mod {whole} - {half}"),
        format!("V is T - {whole} * ((T + {half}) div {whole})"),
    ];
    let wrap = pick(rng, &wraps);
    let range = (-size / 2, size / 2 - 1);
    match rng.u8(..6) {
        0 => (
            format!("T is X0 + {step}, ( T >= {half} -> Y0 is T - {whole} ; Y0 = T )"),
            vec![range],
        ),
        1 => {
            (format!("T is X0 * {factor} + 11, {wrap}, Y0 is V /\\ {}", size / 4 - 1), vec![range])
        }
        2 => (format!("T is X0 - {factor} * X1, {wrap}, Y0 = X1, Y1 = V"), vec![range; 2]),
        3 => (format!("T is {factor} * X0 + N, {wrap}, Y0 = V"), vec![range]),
        _ => (format!("T is {factor} * X0 + {step}, {wrap}, Y0 = V"), vec![range]),
    }
}

/// One to three generators side by side, as in L'Ecuyer's and in Wichmann and Hill's.
fn schrage(constants: &mut Constants) -> Generator {
    let mut goals = Vec::new();
    let mut ranges = Vec::new();
    for i in 0..constants.rng.usize(1..=3) {
        let modulus: i128 = pick(constants.rng, &[30269, 2147483647, 2147483563, (1 << 61) - 1]);
        let factor = constants.rng.i128(2..modulus.isqrt());
        let [a, m, q, r] =
            [factor, modulus, modulus / factor, modulus % factor].map(|c| constants.spell(c));
        let rng = &mut *constants.rng;
        goals.push(format!("K{i} is X{i} {} {q}", pick(rng, &["//", "div"])));
        goals.push(match rng.u8(..4) {
            0 => format!("T{i}a is {a} * (X{i} - K{i} * {q}) - K{i} * {r}"),
            1 => format!("T{i}a is {a} * X{i} - {m} * K{i}"),
            _ => format!("T{i}a is {a} * (X{i} {} {q}) - {r} * K{i}", pick(rng, &["mod", "rem"])),
        });
        goals.push(match rng.u8(..3) {
            0 => format!("( T{i}a > 0 -> Y{i} = T{i}a ; Y{i} is T{i}a + {m} )"),
            1 => format!("( T{i}a < 0 -> Y{i} is T{i}a + {m} ; Y{i} = T{i}a )"),
            _ => format!("( T{i}a >= 0 -> Y{i} = T{i}a ; Y{i} is {m} + T{i}a )"),
        });
        ranges.push((1, modulus - 1));
    }
    (goals.join(", "), ranges)
}

fn carry(constants: &mut Constants) -> Generator {
    let bits = pick(constants.rng, &[8, 16, 32, 60]);
    let size = 1i128 << bits;
    let factor = constants.rng.i128(size / 2..size);
    let [a, base, mask] = [factor, size, size - 1].map(|c| constants.spell(c));
    let rng = &mut *constants.rng;
    let low = pick(rng, &[format!("mod {base}"), format!("rem {base}"), format!("/\\ {mask}")]);
    let high = pick(rng, &[format!("div {base}"), format!("// {base}"), format!(">> {bits}")]);
    let word = if rng.u8(..3) == 0 { format!(" /\\ {}", size * size - 1) } else { String::new() };
    let pair = vec![(0, size - 1), (0, factor - 2)];
    match rng.u8(..4) {
        0 => (format!("Y0 is ({a} * (X0 {low}) + (X0 {high})){word}"), vec![(1, size * size - 1)]),
        1 => (format!("T is {a} * X0 + X1, Y0 is {mask} - (T {low}), Y1 is T {high}"), pair),
        _ => (format!("T is ({a} * X0 + X1){word}, Y0 is T {low}, Y1 is T {high}"), pair),
    }
}

pub fn disguised(rng: &mut Rng, near_miss: bool) -> Sample {
    let generate = pick(rng, &[signed as fn(&mut Constants) -> Generator, schrage, carry]);
    let mut constants = Constants { rng: &mut *rng, near_miss, parameters: Vec::new() };
    let (step, ranges) = generate(&mut constants);
    let parameters = constants.parameters;
    let mut starts = Vec::new();
    for (low, high) in ranges {
        let mut values = vec![rng.i128(low..=high), rng.i128(low..=high)];
        if near_miss {
            values.extend([low - 1, low, high, high + 1, -high, 3 * high]);
        }
        starts.push(values.iter().map(i128::to_string).collect());
    }
    let is_spoiled = near_miss && rng.u8(..3) == 0;
    let vars = starts.len();
    let body = vec![step];
    let rules =
        Loop { vars, parameters, body, starts, depth: 1000, reduces: true, ..Loop::default() };
    Sample { is_member: !near_miss, ..rules.sample(rng, is_spoiled) }
}

fn power(rng: &mut Rng, near_miss: bool) -> String {
    let exponent = match rng.u8(..8) {
        0 if near_miss => pick(rng, &["(N - 40)", "(N * N mod 50)", "(N // 2)", "(X0 mod 5)"]),
        _ => pick(rng, &["N", "N", "(N + 1)", "(2 * N + 1)", "(3000 - N)"]),
    };
    let power = match pick(rng, &["1 <<", "N <<", "2 ^", "3 ^", "(-2) ^", "10 ^", "P0 ^"]) {
        "3 ^" if near_miss => format!("{} ^ {exponent}", pick(rng, &["0", "N", "(N mod 3)"])),
        base => format!("{base} {exponent}"),
    };
    format!("{} * ({power})", pick(rng, &["1", "(-3)", "N", "(N * N + 1)"]))
}

pub fn powers(rng: &mut Rng, near_miss: bool) -> Sample {
    let vars = rng.usize(1..=2);
    let modulus =
        pick(rng, &["", "", " mod 1000000007", " mod 1000000", " mod P1", " /\\ 0xFFFFFFFF"]);
    let goal = |var: usize| {
        let own = format!("{} * X{}", pick(rng, &["1", "1", "2", "(-1)"]), rng.usize(..vars));
        let terms = Vec::from_iter((0..rng.usize(1..=2)).map(|_| power(rng, near_miss)));
        let sum = format!("Y{var} is ({own} + {}){modulus}", terms.join(" - "));
        match rng.u8(..6) {
            0 => format!("( N > 150 -> {sum} ; Y{var} is (X{var} + 1){modulus} )"),
            _ => sum,
        }
    };
    let body = (0..vars).map(goal).collect();
    let parameters = [&["-3", "-1", "1", "2", "6"][..], &["97", "360", "18446744073709551557"]];
    let parameters = parameters.map(|values| values.iter().map(|v| v.to_string()).collect()).into();
    let is_spoiled = near_miss && rng.bool();
    let reduces = !modulus.is_empty();
    let rules = Loop { vars, parameters, body, depth: 900, reduces, ..Loop::default() };
    Sample { is_member: !near_miss, ..rules.sample(rng, is_spoiled) }
}

#[test]
fn far_terms_match_modular_powers_and_are_explained() {
    for (step, goal, explanation) in [
        (
            "T is 16807 * (X rem 127773) - 2836 * (X // 127773), ( T > 0 -> Y = T ; Y is T + 2147483647 )",
            "p(10^18, 1, _R), _R =:= powm(16807, 10^18, 2147483647)",
            "modulo 2147483647",
        ),
        (
            "T is 16807 * X, U is (T /\\ 0x7FFFFFFF) + (T >> 31), ( U > 0x7FFFFFFF -> Y is U - 0x7FFFFFFF ; Y = U )",
            "p(10^18, 1, _R), _R =:= powm(16807, 10^18, 2147483647)",
            "modulo 2147483647",
        ),
        (
            "Y is 36969 * (X /\\ 65535) + (X >> 16)",
            "p(10^18, 7, _R), _R =:= 7 * powm(36969, 10^18, 2422800383) mod 2422800383",
            "modulo 2422800383",
        ),
        (
            "Y is (X + (1 << N)) mod 1000000",
            "p(10^18, 2, _R), _R =:= powm(2, 10^18 + 1, 1000000)",
            "Power = ",
        ),
        ("Y is X + 2 * 3^N", "p(10^5, 3, _R), _R =:= 3^(10^5 + 1)", "Scale = 1"),
    ] {
        let rules = format!("p(0, X, X) :- !.\np(N, X, R) :- {step}, M is N - 1, p(M, Y, R).");
        let program =
            load(Engine::builder().time_limit(std::time::Duration::from_secs(60)), &rules);
        assert_eq!(answer(&program, goal).unwrap(), "true", "{step}");
        let text = program.explain();
        assert!(text.contains("p/3 unfolds") && text.contains(explanation), "{text}");
    }
}
