//! Random loops with one call a step, class by class.

use super::spelling::{Loop, named};
use super::{Sample, number, pick};
use fastrand::Rng;

const MODULI: [&str; 9] = [
    "2",
    "1000",
    "65521",
    "2147483647",
    "281474976710656",
    "9223372036854775783",
    "18446744073709551557",
    "18446744073709551616",
    "170141183460469231731687303715884105727",
];

fn strings(all: &[&str]) -> Vec<String> {
    all.iter().map(|text| text.to_string()).collect()
}

fn coefficient(rng: &mut Rng) -> String {
    format!("({})", pick(rng, &[1, 1, 1, -1, -1, 2, 3, -2, 5]))
}

/// A sum of products of up to `degree` of these.
fn polynomial_in(rng: &mut Rng, atoms: &[String], degree: usize) -> String {
    let mut terms = vec![format!("({})", rng.i32(-3..6))];
    for _ in 0..rng.usize(..3) {
        let factors = (0..rng.usize(1..=degree)).map(|_| pick(rng, atoms)).collect::<Vec<_>>();
        terms.push(format!("{} * {}", coefficient(rng), factors.join(" * ")));
    }
    terms.join(pick(rng, &[" + ", " - "]))
}

/// Next values that are linear within groups of variables, and polynomial in earlier groups.
fn cascade(
    rng: &mut Rng,
    vars: usize,
    widest: usize,
    mut lower: Vec<String>,
    factor: impl Fn(&mut Rng) -> String,
) -> Vec<String> {
    let (xs, mut next, mut products) = (named("X", vars), Vec::new(), 2);
    while next.len() < vars {
        let group = &xs[next.len()..vars.min(next.len() + rng.usize(1..=widest))];
        let degree = if products > 0 && lower.len() < 5 && rng.bool() { 2 } else { 1 };
        products -= degree - 1;
        for own in group {
            let (first, second, rest) =
                (pick(rng, group), pick(rng, group), polynomial_in(rng, &lower, degree));
            next.push(match rng.u8(..8) {
                0 => first,
                1 => format!("- {first}"),
                2 => rest,
                3 | 4 => format!("{} * {first} + {second} + ({rest})", factor(rng)),
                _ => format!("{own} + ({rest})"),
            });
        }
        lower.extend_from_slice(group);
    }
    next
}

fn assignments(rng: &mut Rng, next: &[String]) -> Vec<String> {
    let goal = |(var, value): (usize, &String)| match rng.u8(..4) {
        0 => format!("W{var} is {value}, Y{var} = W{var}"),
        _ => format!("Y{var} is {value}"),
    };
    next.iter().enumerate().map(goal).collect()
}

pub fn polynomial(rng: &mut Rng, near_miss: bool) -> Sample {
    let vars = rng.usize(1..=6);
    let factor = |rng: &mut Rng| if rng.u8(..4) == 0 { "P0".into() } else { coefficient(rng) };
    let next = cascade(rng, vars, 3, strings(&["N", "P0"]), factor);
    let parameters = vec![strings(&["-2", "-1", "0", "1", "3"])];
    Loop { vars, parameters, body: assignments(rng, &next), depth: 500, ..Loop::default() }
        .sample(rng, near_miss)
}

pub fn modular(rng: &mut Rng, near_miss: bool) -> Sample {
    let (mut next, parameters) =
        (Vec::new(), vec![strings(&MODULI), vec![number(rng), number(rng)]]);
    for _ in 0..rng.usize(1..=2) {
        let reduction = match rng.u8(..6) {
            0 => "mod P0".into(),
            1 => format!("/\\ {}", u128::MAX >> pick(rng, &[0, 63, 64, 65, 96, 120])),
            2 => format!("mod (-{})", pick(rng, &MODULI)),
            _ => format!("mod {}", pick(rng, &MODULI)),
        };
        let factor =
            |rng: &mut Rng| if rng.u8(..4) == 0 { "P1".into() } else { rng.u64(..).to_string() };
        let (count, first) = (rng.usize(1..=3), next.len());
        for value in cascade(rng, count, 3, strings(&["N", "P1"]), factor) {
            let value = (0..count).rev().fold(value, |value, var| {
                value.replace(&format!("X{var}"), &format!("X{}", first + var))
            });
            next.push(if value.len() == 2 { value } else { format!("({value}) {reduction}") });
        }
    }
    Loop {
        vars: next.len(),
        parameters,
        body: assignments(rng, &next),
        depth: 1000,
        reduces: true,
        ..Loop::default()
    }
    .sample(rng, near_miss)
}

/// Remainders that are not spelled `mod`, and an inner loop of a fixed length.
pub fn disguised(rng: &mut Rng, near_miss: bool) -> Sample {
    let (m, vars) = (pick(rng, &["P0", "1009", "4294967296"]), rng.usize(1..=2));
    let goal = |var: usize| {
        let (x, other, t) =
            (format!("X{var}"), format!("X{}", rng.usize(..vars)), format!("W{var}"));
        let linear = format!("{t} is {} * {x} + {} * {other} + N", rng.u8(1..9), rng.u8(..9));
        match rng.u8(..7) {
            0 => format!("{linear}, Y{var} is {t} - {m} * ({t} {} {m})", pick(rng, &["div", "//"])),
            1 => format!("{linear}, Y{var} is ((7 - {t}) rem {m} + {m}) rem {m}"),
            2 => format!(
                "{linear}, V{var} is (- {t}) rem {m}, ( V{var} < 0 -> Y{var} is V{var} + {m} ; Y{var} = V{var} )"
            ),
            3 => format!(
                "{t} is {x} + {other}, ( {t} >= {m} -> Y{var} is {t} - {m} ; Y{var} = {t} )"
            ),
            4 => format!("{t} is {x} + 77, ( {t} < {m} -> Y{var} = {t} ; Y{var} is {t} - {m} )"),
            5 => format!("{t} is {x} - {other}, ( {t} < 0 -> Y{var} is {t} + {m} ; Y{var} = {t} )"),
            _ => format!("inner({}, {m}, {x}, Y{var})", rng.u8(1..9)),
        }
    };
    let (body, parameters) = ((0..vars).map(goal).collect(), vec![strings(&["101", "65521"])]);
    let starts =
        vec![
            strings(if near_miss { &["-5", "0", "5000000000", "99"] } else { &["1", "42", "99"] });
            vars
        ];
    let mut sample =
        Loop { vars, parameters, body, starts, depth: 1000, reduces: true, ..Loop::default() }
            .sample(rng, near_miss);
    sample.rules += "inner(0, _, X, X) :- !.\ninner(K, M, X, R) :- Y is (3 * X + K) mod M, J is K - 1, inner(J, M, Y, R).\n";
    sample
}

pub fn bits(rng: &mut Rng, near_miss: bool) -> Sample {
    let (vars, width) = (rng.usize(1..=3), pick(rng, &[5, 16, 32, 63, 64, 100]));
    let (mask, top, xs) = (u128::MAX >> (128 - width), width - 1, named("X", vars));
    let goal = |var: usize| {
        let (x, other, by, taps) =
            (&xs[var], pick(rng, &xs), rng.u32(1..width), rng.u128(1..=mask));
        let taps = if rng.u8(..5) == 0 { "P0".into() } else { taps.to_string() };
        let value = match rng.u8(..10) {
            0 => format!("{other} xor (({x} << {by}) /\\ {mask})"),
            1 => format!("{x} xor ({other} >> {by}) xor {taps}"),
            2 => format!("((({x} << {by}) \\/ ({x} >> {})) /\\ {mask}) xor {other}", width - by),
            3 => format!("({x} >> 1) xor (-({other} /\\ 1) /\\ {taps})"),
            4 => format!("({x} >> 1) \\/ ((({x} xor ({other} >> {by})) /\\ 1) << {top})"),
            5 => format!("({x} * 2 + popcount({other} /\\ {taps}) mod 2) mod {}", mask + 1),
            6 => format!("{x} // 2 + ({x} + {other} // {}) mod 2 * {}", 1u128 << by, 1u128 << top),
            7 => format!("((\\ {x}) /\\ {mask}) xor ({other} >> {by})"),
            8 => {
                let test = pick(
                    rng,
                    &[
                        format!("{x} >= {}", 1u128 << top),
                        format!("{x} /\\ {} =\\= 0", 1u128 << top),
                        format!("{x} >> {top} =:= 1"),
                    ],
                );
                return format!(
                    "( {test} -> Y{var} is (({x} << 1) xor {taps}) /\\ {mask} ; Y{var} is ({x} << 1) /\\ {mask} )"
                );
            }
            _ => {
                let test = pick(
                    rng,
                    &[
                        format!("{x} mod 2 =:= 1"),
                        format!("1 is {x} /\\ 1"),
                        format!("{x} /\\ 1 > 0"),
                    ],
                );
                return format!(
                    "( {test} -> Y{var} is ({x} >> 1) xor {taps} ; Y{var} is {x} >> 1 )"
                );
            }
        };
        format!("Y{var} is {value}")
    };
    let body = (0..vars).map(goal).collect();
    let mut words =
        || vec![rng.u128(..=mask).to_string(), rng.u128(..=mask).to_string(), "1".into()];
    let (starts, parameters) = ((0..vars).map(|_| words()).collect(), vec![words()]);
    Loop { vars, parameters, body, starts, depth: 1000, reduces: true, ..Loop::default() }
        .sample(rng, near_miss)
}

pub fn guarded(rng: &mut Rng, near_miss: bool) -> Sample {
    let vars = rng.usize(1..=4);
    // A guard on a value that grows exponentially has a proof only in some cases.
    let (widest, factors) =
        if near_miss { (3, &[0, 1, -1, 2, -3][..]) } else { (1, &[0, 0, -1, -2][..]) };
    let next =
        cascade(rng, vars, widest, strings(&["N"]), |rng| format!("({})", pick(rng, factors)));
    let atoms = [named("X", vars), strings(&["N"])].concat();
    let guard = |_| {
        let bound = rng.i64(0..1000) * 10i64.pow(rng.u32(..8));
        let test = pick(rng, &["< ", "=< ", "> -", ">= -", "=\\= "]);
        format!("{} + {} {test}{bound}", pick(rng, &atoms), polynomial_in(rng, &atoms, 2))
    };
    let guards = (0..1 + vars % 3).map(guard).collect();
    let starts = vec![(-20..20).map(|start| start.to_string()).collect(); vars];
    Loop { vars, body: assignments(rng, &next), guards, starts, depth: 1500, ..Loop::default() }
        .sample(rng, near_miss)
}

pub fn branching(rng: &mut Rng, near_miss: bool) -> Sample {
    let (counter, period) = (strings(&["N"]), rng.u8(2..6));
    let term = |rng: &mut Rng| match rng.u8(..5) {
        0 => format!("N {} {period}", pick(rng, &["//", "div", "mod", "rem"])),
        1 => format!("(N * N + 1) mod {period}"),
        2 => "(-1)^N * N".into(),
        _ => polynomial_in(rng, &counter, 2),
    };
    let mut body = vec![format!("Y0 is {}", pick(rng, &["1 - X0", "(X0 + 1) mod 3", "- X0"]))];
    for var in 1..rng.usize(2..=3) {
        let test = match rng.u8(..5) {
            0 => format!("N mod {period} =:= {}", rng.u8(..2)),
            1 => format!("N /\\ 1 =:= 0, N > {}", rng.u32(..3000)),
            2 => "X0 =:= 1".into(),
            _ => format!("N {} {}", pick(rng, &["<", ">=", "=:="]), rng.u32(..3000)),
        };
        let [yes, no] = [0, 1].map(|_| format!("Y{var} is X{var} + {}", term(rng)));
        body.push(format!("( {test} -> {yes} ; {no} )"));
    }
    Loop {
        vars: body.len(),
        body,
        starts: vec![strings(&["0", "1"])],
        depth: 3000,
        ..Loop::default()
    }
    .sample(rng, near_miss)
}

pub fn products(rng: &mut Rng, near_miss: bool) -> Sample {
    let (xs, counter) = (named("X", rng.usize(1..=3)), strings(&["N", "P0"]));
    let value = |_| {
        let [factor, term] = [2, 1].map(|degree| polynomial_in(rng, &counter, degree));
        format!(
            "(N + {factor}) * {} + {} * {} + {term}",
            pick(rng, &xs),
            coefficient(rng),
            pick(rng, &xs)
        )
    };
    let next: Vec<String> = (0..xs.len()).map(value).collect();
    let parameters = vec![vec![number(rng), number(rng)]];
    Loop {
        vars: xs.len(),
        parameters,
        body: assignments(rng, &next),
        depth: 400,
        ..Loop::default()
    }
    .sample(rng, near_miss)
}

fn expression(rng: &mut Rng, atoms: &[String], depth: usize) -> String {
    if depth == 0 || rng.u8(..4) == 0 {
        return if rng.u8(..3) == 0 { format!("({})", rng.i32(-4..9)) } else { pick(rng, atoms) };
    }
    let [a, b] = [0, 1].map(|_| expression(rng, atoms, depth - 1));
    match rng.u8(..12) {
        0..=4 => format!("({a} {} {b})", pick(rng, &["+", "-"])),
        5 => format!("({a} * {})", pick(rng, &["N", "P0", "2", "(-1)", "0"])),
        6 | 7 => format!(
            "({a} {} {})",
            pick(rng, &["mod", "mod", "rem", "//", "div"]),
            pick(rng, &["2", "3", "4", "6", "256", "(-5)", "P0"])
        ),
        8 => format!(
            "({a} {} {})",
            pick(rng, &["/\\", "xor", "\\/"]),
            pick(rng, &["1", "7", "12", &b])
        ),
        9 => format!("({a} {} {})", pick(rng, &["<<", ">>"]), rng.u8(..4)),
        10 => format!("{}({a}, {b})", pick(rng, &["min", "max"])),
        _ => format!("{}({a})", pick(rng, &["abs", "sign", "-"])),
    }
}

/// Of no class: whatever it is that unfolds must be right.
pub fn arbitrary(rng: &mut Rng, near_miss: bool) -> Sample {
    let vars = rng.usize(1..=3);
    let atoms = [named("X", vars), named("X", vars), strings(&["N", "P0"])].concat();
    let test = |rng: &mut Rng| {
        let [a, b] = [2, 1].map(|depth| expression(rng, &atoms, depth));
        format!("{a} {} {b}", pick(rng, &["<", "=<", "=:=", "=\\=", "< 500 +"]))
    };
    let goal = |var: usize| {
        let [yes, no] = [0, 1].map(|_| format!("Y{var} is {}", expression(rng, &atoms, 3)));
        if rng.u8(..3) == 0 { format!("( {} -> {yes} ; {no} )", test(rng)) } else { yes }
    };
    let body = (0..vars).map(goal).collect();
    let guards = Vec::from_iter((rng.u8(..4) == 0).then(|| test(rng)));
    let parameters = vec![strings(&["-3", "1", "2", "7", "100"])];
    let sample = Loop { vars, parameters, body, guards, depth: 700, ..Loop::default() }
        .sample(rng, near_miss);
    Sample { is_member: false, ..sample }
}
