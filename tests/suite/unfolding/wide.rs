//! Lagged generators, whose state is too wide for matrices.

use super::{Sample, depths, pick};
use fastrand::Rng;

/// The new value, from the values A, B and C at three lags and the counter N.
fn feedback(rng: &mut Rng, is_near_miss: bool) -> String {
    let mask = pick(rng, &["0xFFFFFFFF", "0xFFFFFFFFFFFFFFFF", "0x7FFFF"]);
    let modulus = pick(rng, &["1009", "1000000000", "2147483647", "2^32", "2^64", "2^61 - 1"]);
    let [a, b] = [(); 2].map(|()| rng.i32(-9..=40));
    let shift = rng.u32(1..12);
    let choices = if is_near_miss {
        vec![
            format!("X is (A * B + C) mod ({modulus})"),
            format!("X is (A + (B xor C)) /\\ {mask}"),
            format!("X is (A /\\ B) xor (C >> {shift})"),
            format!("X is (A + B + N * N) mod ({modulus})"),
            format!("X is (A - B) rem ({modulus})"),
            format!("X is (A + B) mod -({modulus})"),
            format!("X is (A + B) mod ({modulus}), X =\\= 5"),
            format!("X is (A + C mod 7) mod ({modulus})"),
        ]
    } else {
        vec![
            format!("X is (A - B) mod ({modulus})"),
            format!("X is ({a} * A + {b} * B + C + N + 1) mod ({modulus})"),
            format!("X is (A + B * {b}) /\\ {mask}"),
            format!("X is A xor (B >> {shift}) xor ((C << {shift}) /\\ {mask}) xor 5"),
            format!("( B /\\ 1 =:= 1 -> X is A xor (C >> 1) xor {mask} ; X is A xor (C >> 1) )"),
        ]
    };
    pick(rng, &choices)
}

pub fn lagged(rng: &mut Rng, is_near_miss: bool) -> Sample {
    let width = rng.usize(34..48);
    let [middle, near] = [(); 2].map(|()| rng.usize(1..width));
    let feedback = feedback(rng, is_near_miss);
    let names = |range: std::ops::Range<usize>| {
        Vec::from_iter(range.map(|index| format!("V{index}"))).join(", ")
    };
    let old = names(0..width);
    let kept = names(1..width);
    let start = Vec::from_iter((0..width).map(|_| rng.u32(..1000).to_string())).join(", ");
    let rules = match rng.u8(..3) {
        0 => format!(
            "p(N, R) :- run(N, s({start}), R).\nrun(0, S, S) :- !.\n\
             run(N, s({old}), R) :- A = V0, B = V{middle}, C = V{near}, {feedback},\n\
             M is N - 1, run(M, s({kept}, X), R).\n"
        ),
        1 => format!(
            ":- table p/2.\np(N, X) :- N < {width}, !, X is N * N + 7.\n\
             p(N, X) :- I is N - {width}, J is N - {middle}, K is N - {near},\n\
             p(I, A), p(J, B), p(K, C), {feedback}.\n"
        ),
        _ => format!(
            "p(N, R) :- run(0, N, {start}, R).\n\
             run(N, End, {old}, R) :- ( N >= End -> R = [{old}] ;\n\
             A = V0, B = V{middle}, C = V{near}, {feedback},\n\
             M is N + 1, run(M, End, {kept}, X, R) ).\n"
        ),
    };
    let goals = depths(rng, 1500).into_iter().map(|depth| format!("p({depth}, R)")).collect();
    Sample { rules, reference: None, goals, is_member: !is_near_miss }
}
