//! One loop in the many ways that people write it.

use super::{Sample, depths, number, pick};
use fastrand::Rng;

/// A loop with a counter N, variables X0, X1, ..., and parameters P0, P1, ...
#[derive(Default)]
pub struct Loop {
    pub vars: usize,
    /// For each parameter, the values that it may have.
    pub parameters: Vec<Vec<String>>,
    /// Goals that bind Y0, Y1, ..., the next values.
    pub body: Vec<String>,
    /// Further tests, all of which must hold for the loop to go on.
    pub guards: Vec<String>,
    /// The values that each variable may start from; any number, if there are none.
    pub starts: Vec<Vec<String>>,
    pub depth: i64,
    /// Whether its variables are residues or registers, whose exact sum does not unfold.
    pub reduces: bool,
}

/// The head, the test, and the rest.
type Rule = (String, String, String);

pub fn named(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{prefix}{index}")).collect()
}

pub fn call(name: &str, parts: &[&[String]]) -> String {
    format!("{name}({})", parts.concat().join(", "))
}

/// A base rule and a recursive rule with the same head, whose tests are opposites.
pub fn write_rules(rng: &mut Rng, base: Rule, step: Rule) -> String {
    let ((head, stop, result), (_, go, body)) = (&base, &step);
    let mut rules = match rng.u8(..5) {
        0 => return format!("{head} :- ( {stop} -> {result} ; {body} ).\n"),
        1 => return format!("{head} :- {stop}, !, {result}.\n{head} :- {body}.\n"),
        2 => [format!("{head} :- {stop}, {result}.\n"), format!("{head} :- {go}, {body}.\n")],
        3 => [format!("{head} <=> {stop} | {result}.\n"), format!("{head} <=> {go} | {body}.\n")],
        _ => [format!("{head}, {stop} => {result}.\n"), format!("{head}, {go} => {body}.\n")],
    };
    rules.swap(0, usize::from(rng.bool()));
    rules.concat()
}

impl Loop {
    /// Adds what takes it out of its class, or stops it part of the way.
    pub fn spoil(&mut self, rng: &mut Rng) {
        let (var, other, at) =
            (rng.usize(..self.vars), rng.usize(..self.vars), rng.i64(1..self.depth));
        let changed = match rng.u8(..12) {
            0 => return self.body.push(format!("_ is 100 // (N - {at})")),
            1 => return self.body.push(format!("N =\\= {at}")),
            2 => return self.body.push(format!("Y{var} < 10^{}", rng.u8(2..30))),
            3 => format!("Y{var} is (Z * X{other} + N) mod {}", pick(rng, &[7, 1000, 65537])),
            4 => format!(
                "Y{var} is Z {} {}",
                pick(rng, &["rem", "//", "div", "mod", ">>", "/\\"]),
                pick(rng, &[2, 3, 12, 997])
            ),
            5 => format!(
                "( N =:= {at} -> Y{var} = {} ; Y{var} = Z )",
                pick(rng, &["0", "-7", "2.5", "stop", "1+2"])
            ),
            6 => format!(
                "Y{var} is {}(Z, {})",
                pick(rng, &["min", "max", "gcd"]),
                pick(rng, &["N", "500", "X0", "-3"])
            ),
            7 => format!("Y{var} is {}(Z)", pick(rng, &["abs", "sign", "\\"])),
            8 => format!(
                "Y{var} is Z {} {}",
                pick(rng, &["xor", "\\/", "+"]),
                pick(rng, &["N", "(X0 >> 1)", "5"])
            ),
            9 => format!("( Z mod 3 =:= 0 -> Y{var} is Z // 3 ; Y{var} is Z + N )"),
            10 => format!("Y{var} is Z * (-1)^N + N / 1"),
            _ => {
                self.starts.resize(self.vars, Vec::new());
                return self.starts[var] = ["0.5", "-77", "3", "1267650600228229401496703205376"]
                    .map(String::from)
                    .into();
            }
        };
        self.body.iter_mut().for_each(|goal| *goal = goal.replace(&format!("Y{var}"), "Z"));
        self.body.push(changed);
    }

    pub fn sample(mut self, rng: &mut Rng, near_miss: bool) -> Sample {
        if near_miss {
            self.spoil(rng);
        }
        let (xs, ys, ps) =
            (named("X", self.vars), named("Y", self.vars), named("P", self.parameters.len()));
        let (limit, stride) = (["L".to_string()], pick(rng, &[1, 1, 2, 3]));
        let (stop, go, count, down) = match rng.u8(..5) {
            0 => ("N =< 0", "N > 0", format!("M is N - {stride}"), true),
            1 => ("N =:= 0", "N =\\= 0", format!("M is N - {stride}"), true),
            2 => ("N < 1", "1 =< N", format!("plus(M, {stride}, N)"), true),
            3 => ("N >= L", "N < L", format!("M is {stride} + N"), false),
            _ => ("N == L", "N \\== L", format!("M is N + {stride}"), false),
        };
        let (mut stop, mut go) = (stop.to_string(), go.to_string());
        if !self.guards.is_empty() {
            go = format!("{go}, {}", self.guards.join(", "));
            stop = format!("\\+ ({go})");
        }
        let shape = rng.u8(..6);
        let pack = |names: &[String]| match shape {
            0 => vec![format!("s({})", names.join(", "))],
            1 => vec![format!("[{}]", names.join(", "))],
            _ => names.to_vec(),
        };
        let (mut helpers, mut body) = (String::new(), self.body.join(", "));
        if rng.u8(..4) == 0 {
            let step = call("step", &[&["N".into()], &ps, &xs, &ys]);
            helpers += &format!("{step} :- {body}.\n");
            body = step;
        }
        let (outputs, mut callee) = (named("R", pack(&xs).len()), "p");
        let goal = |name: &str, counter: &str, state: &[String], outputs: &[String]| {
            call(name, &[&[counter.into()], &limit, &ps, &pack(state), outputs])
        };
        if rng.u8(..5) == 0 {
            helpers += &format!(
                "{} :- {}.\n",
                goal("q", "N", &xs, &outputs),
                goal("p", "N", &xs, &outputs)
            );
            callee = "q";
        }
        let give = |values: &[String]| {
            outputs
                .iter()
                .zip(pack(values))
                .map(|(r, value)| format!("{r} = {value}"))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let (state, rest) = if self.guards.is_empty() && rng.bool() {
            let seeds = named("S", self.vars);
            (
                seeds.clone(),
                format!(
                    "{count}, {}, {body}, {}",
                    goal(callee, "M", &seeds, &pack(&xs)),
                    give(&ys)
                ),
            )
        } else if rng.u8(..3) == 0 {
            // The loop's variables go down, and something else is gathered on the way up.
            let (inner, mut last) = (named("T", self.vars), named("T", self.vars));
            let is_plain = self.reduces && !near_miss;
            last[0] = "U".into();
            let gathered = pick(
                rng,
                if is_plain {
                    &["T0 + N", "5 - T0"]
                } else {
                    &["T0 + X0", "2 * T0 + N", "(3 * T0 + N) mod 101"][..]
                },
            );
            (
                xs.clone(),
                format!(
                    "{body}, {count}, {}, U is {gathered}, {}",
                    goal(callee, "M", &ys, &pack(&inner)),
                    give(&last)
                ),
            )
        } else {
            (xs.clone(), format!("{body}, {count}, {}", goal(callee, "M", &ys, &outputs)))
        };
        let head = goal("p", "N", &state, &outputs);
        let rules = write_rules(rng, (head.clone(), stop, give(&state)), (head, go, rest));
        let goals = depths(rng, self.depth).into_iter().map(|depth| {
            let start =
                |var| self.starts.get(var).filter(|all: &&Vec<String>| !all.is_empty()).cloned();
            let starts: Vec<String> = (0..self.vars)
                .map(|var| start(var).map_or(number(rng), |all| pick(rng, &all)))
                .collect();
            let parameters: Vec<String> =
                self.parameters.iter().map(|all| pick(rng, all)).collect();
            let ends = if down { [depth * stride, 0] } else { [0, depth * stride] }
                .map(|end| end.to_string());
            call("p", &[&ends, &parameters, &pack(&starts), &outputs])
        });
        Sample {
            goals: goals.collect(),
            rules: rules + &helpers,
            reference: None,
            is_member: !near_miss,
        }
    }
}
