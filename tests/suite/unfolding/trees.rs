//! Random recursions with several calls a step, in one predicate or two.

use super::{Sample, number, pick};
use fastrand::Rng;

pub fn several_calls(rng: &mut Rng, near_miss: bool) -> Sample {
    let (names, unit) = (&["f", "g"][..rng.usize(1..=2)], pick(rng, &[1, 1, 2]));
    let modulus = pick(rng, &["", "", " mod 1000000007", " mod 18446744073709551616"]);
    let (mut rules, width) = (String::new(), rng.i64(1..=4));
    for name in names {
        if rng.bool() {
            rules += &format!(
                "{name}(N, P, R) :- N < {}, !, R is {}.\n",
                width * unit,
                pick(rng, &["N", "1", "P - N"])
            );
        } else {
            rules.extend(
                (0..width * unit)
                    .map(|n| format!("{name}({n}, _, R) :- !, R = {}.\n", number(rng))),
            );
        }
        let (mut goals, mut terms) =
            (Vec::new(), vec![pick(rng, &["0", "1", "N", "N * N", "P", "N mod 2"]).to_string()]);
        for call in 0..rng.usize(2..=3) {
            goals.push(format!(
                "M{call} is N - {}, {}(M{call}, P, T{call})",
                unit * rng.i64(1..=width),
                pick(rng, names)
            ));
            let varying = if modulus.is_empty() { "N" } else { "7" };
            terms.push(format!("{} * T{call}", pick(rng, &["1", "1", "2", "(-1)", "P", varying])));
        }
        if near_miss {
            let at = rng.i64(2..14);
            match rng.u8(..8) {
                0 => {
                    rules += &format!(
                        "{name}({at}, _, R) :- !, {}.\n",
                        pick(rng, &["R = 1", "fail", "R = 0.5", "R = no", "R is 1 // 0"])
                    )
                }
                1 => rules += &format!("{name}(N, _, R) :- N mod {at} =:= 0, !, R = N.\n"),
                2 => {
                    rules += &format!(
                        "{name}(N, P, R) :- N > {at}, M is N - {unit}, {name}(M, P, T), T mod 3 =:= 0, !, R is T + 1.\n"
                    )
                }
                3 => terms.push("T0 * T1 mod 11".into()),
                4 => goals.insert(1, format!("T0 < 10^{}", rng.u8(1..6))),
                5 => terms.push(format!("100 // (N - {at})")),
                6 => terms.push(format!("{}(T0, T1)", pick(rng, &["min", "max"]))),
                _ => {
                    goals.push(format!("( T0 mod 2 =:= 0 -> H is N // 2, {name}(H, P, _) ; true )"))
                }
            }
        }
        rules += &format!(
            "{name}(N, P, R) :- {}, R is ({}){modulus}.\n",
            goals.join(", "),
            terms.join(" + ")
        );
    }
    let tabled =
        names.iter().map(|name| format!(":- table {name}/3.\n")).collect::<String>() + &rules;
    let plain_only = near_miss && rng.u8(..4) > 0;
    let depths = if plain_only {
        [10, 9, 8, 3].map(|depth| depth * unit + rng.i64(0..2))
    } else {
        [600, 65, 16, 2]
    };
    let goals =
        depths.map(|depth| format!("{}({depth}, {}, R)", pick(rng, names), rng.i32(-2..4))).into();
    let rules = if !plain_only && (near_miss || rng.u8(..4) == 0) { tabled.clone() } else { rules };
    Sample { rules, reference: (!plain_only).then_some(tabled), goals, is_member: !near_miss }
}
