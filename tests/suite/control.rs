//! Random clauses with cuts, disjunctions, negation and `findall`, against SWI-Prolog.

use crate::support::{answer, load, on};
use fastrand::Rng;
use rru::Backend;

const PREDICATES: usize = 4;

/// Writes one clause of `p(+, -)`. Values stay in `0..4`, so that tests go both ways.
struct Writer<'a> {
    rng: &'a mut Rng,
    /// The predicate's name, last, after those that it may call.
    names: &'a [String],
    /// The variables that are bound at this point.
    bound: Vec<String>,
    variables: usize,
}

impl Writer<'_> {
    fn clause(&mut self) -> String {
        let input = if self.rng.u8(..4) == 0 { self.value() } else { self.bind("N".into()) };
        let (own, body, output) = (&self.names[self.names.len() - 1], self.goals(0), self.value());
        match self.rng.bool() {
            true => format!("{own}({input}, {output}) :- {body}.\n"),
            false => format!("{own}({input}, Out) :- {body}, Out = {output}.\n"),
        }
    }

    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("V{}", self.variables)
    }

    fn bind(&mut self, variable: String) -> String {
        self.bound.push(variable.clone());
        variable
    }

    fn value(&mut self) -> String {
        let variable = self.rng.choice(&self.bound).cloned().filter(|_| self.rng.u8(..5) > 0);
        variable.unwrap_or_else(|| self.rng.u8(..4).to_string())
    }

    /// A new variable, or now and then an output that is already given.
    fn result(&mut self) -> String {
        let variable = self.fresh();
        if self.rng.u8(..4) == 0 { self.value() } else { self.bind(variable) }
    }

    /// Text whose variables are unbound again after it.
    fn scoped(&mut self, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.bound.len();
        let text = write(self);
        self.bound.truncate(outer);
        text
    }

    fn goals(&mut self, depth: usize) -> String {
        let count = self.rng.usize(1..=if depth == 0 { 4 } else { 2 });
        Vec::from_iter((0..count).map(|_| self.goal(depth))).join(", ")
    }

    fn goal(&mut self, depth: usize) -> String {
        let (a, b) = (self.value(), self.value());
        let (own, callees) = self.names.split_last().unwrap();
        match self.rng.u8(..if depth < 2 { 16 } else { 11 }) {
            0 | 1 => {
                let test =
                    self.rng.choice(["<", "=<", ">", "=:=", "=\\=", "=", "\\=", "@<"]).unwrap();
                format!("{a} {test} {b}")
            }
            2 => format!("{a} mod 2 =:= {}", self.rng.u8(..2)),
            3 => format!("{} is ({a} * 3 + {b}) mod 4", self.result()),
            4 | 5 => "!".into(),
            6 => format!("member({}, [{a}, {b}])", self.result()),
            7 => format!("between({a}, {b}, {})", self.result()),
            8 if self.bound.first().is_some_and(|input| input == "N") => {
                let less = self.fresh();
                format!("N > 0, {less} is N - 1, {own}({less}, {})", self.result())
            }
            8..=10 => match self.rng.choice(callees) {
                Some(callee) => format!("{callee}({a}, {})", self.result()),
                None => "true".into(),
            },
            _ => self.construct(depth + 1),
        }
    }

    fn construct(&mut self, depth: usize) -> String {
        let out = self.fresh();
        let branch = |this: &mut Self| {
            this.scoped(|this| format!("{}, {out} = {}", this.goals(depth), this.value()))
        };
        let text = match self.rng.u8(..7) {
            0 | 1 => format!("({} ; {})", branch(self), branch(self)),
            2 | 3 => {
                let then = self.scoped(|this| format!("{} -> {}", this.goals(depth), branch(this)));
                format!("({then} ; {})", branch(self))
            }
            4 => format!("once(({}))", branch(self)),
            5 => return format!("\\+ ({})", branch(self)),
            _ => {
                let (goals, list, sum) = (branch(self), self.fresh(), self.fresh());
                let again = format!("{out}a");
                let text = format!(
                    "findall({out}, ({goals}), {list}), sum_list({list}, {sum}), {again} is {sum} mod 4"
                );
                self.bind(again);
                return text;
            }
        };
        self.bind(out);
        text
    }
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn swipl_agrees_on_nested_control() {
    let (mut rules, mut queries) = (String::from(":- style_check(-singleton).\n"), Vec::new());
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let names = Vec::from_iter((0..PREDICATES).map(|number| format!("p{seed}_{number}")));
        for last in 0..PREDICATES {
            for _ in 0..rng.u8(1..=4) {
                rules += &Writer { rng, names: &names[..=last], bound: Vec::new(), variables: 0 }
                    .clause();
            }
        }
        let top = &names[PREDICATES - 1];
        for input in 0..4 {
            queries.push(format!("{top}({input}, R)"));
            queries.push(format!("{top}({input}, R), R > 1"));
            queries.push(format!("R = {}, {top}({input}, R)", rng.u8(..4)));
            queries.push(format!("findall(_X, {top}({input}, _X), R)"));
        }
    }
    let expected = crate::swipl::ask("control.pl", &rules, &queries, 100_000);
    let program = load(on(Backend::Interpreter), &rules);
    for (goals, expected) in queries.iter().zip(expected).filter(|case| case.1 != "endless") {
        assert_eq!(answer(&program, goals).unwrap(), expected, "{goals}");
    }
}
