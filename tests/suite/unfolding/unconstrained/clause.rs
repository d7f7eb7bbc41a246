//! One random clause. Its goals are written from left to right, each on the variables bound so far.

use super::program::{Call, INNER_STEPS, Sort, Style};
use crate::unfolding::{number, pick};
use fastrand::Rng;

/// The text of a clause, and the calls that it may make.
pub type Written = (String, Vec<Call>);

pub struct Clause<'a> {
    rng: &'a mut Rng,
    style: &'a Style,
    predicate: usize,
    /// The head's inputs, after the counter N.
    inputs: Vec<String>,
    /// The terms that are bound so far, the latest last.
    scope: Vec<(String, Sort)>,
    /// Those of them that calls gave.
    results: Vec<(String, Sort)>,
    variables: usize,
    goals: Vec<String>,
    calls: Vec<Call>,
}

impl<'a> Clause<'a> {
    pub fn new(rng: &'a mut Rng, style: &'a Style, predicate: usize) -> Clause<'a> {
        Clause {
            rng,
            style,
            predicate,
            inputs: Vec::new(),
            scope: Vec::new(),
            results: Vec::new(),
            variables: 0,
            goals: Vec::new(),
            calls: Vec::new(),
        }
    }

    /// The arguments of a query after its counter, each with a comma before it.
    pub fn goal_arguments(mut self) -> String {
        let signature = &self.style.predicates[self.predicate];
        let inputs = signature.inputs.iter().map(|&sort| format!(", {}", self.constant(sort)));
        let outputs = (0..signature.outputs.len()).map(|index| format!(", R{index}"));
        inputs.chain(outputs).collect()
    }

    /// A base case in the midst of the steps.
    pub fn at_one_point(mut self) -> Written {
        self.head(false);
        let point = pick(self.rng, &[2, 3, 5, 9, 20, 41]);
        self.goals.push(format!("N =:= {}, !", self.signed(point)));
        self.odd_goals(4.0);
        self.finish()
    }

    pub fn base(mut self) -> Written {
        self.head(false);
        let bound = self.rng.i64(1..=3);
        let comparison = if self.style.rises { ">" } else { "<" };
        self.goals.push(format!("N {comparison} {}, !", self.signed(bound)));
        self.odd_goals(4.0);
        self.finish()
    }

    /// A short loop on the second argument, which leaves the counter alone.
    pub fn inner_loop(mut self) -> Written {
        self.head(false);
        let counter = self.inputs[0].clone();
        self.goals
            .push(format!("integer({counter}), {counter} > 0, {counter} =< {INNER_STEPS}, !"));
        let mut arguments = self.arguments(self.predicate);
        arguments[0] = self.compute(format!("{counter} - 1"));
        let goal = self.call_of(self.predicate, "N", arguments);
        self.goals.push(goal);
        self.finish()
    }

    pub fn guarded_step(mut self) -> Written {
        self.head(true);
        let guard = self.test();
        // With no cut, a failure below comes back to the next clause, and each step may try both.
        let commits = !self.is_wild(2.0) || self.style.fan == 1;
        self.goals.push(if commits { guard + ", !" } else { guard });
        self.body();
        if !commits {
            self.calls.push(Call { callee: self.predicate, offset: 1 });
        }
        self.finish()
    }

    pub fn step(mut self) -> Written {
        self.head(true);
        self.body();
        self.finish()
    }

    fn is_wild(&mut self, weight: f32) -> bool {
        self.rng.f32() < weight * self.style.wildness
    }

    fn signed(&self, distance: i64) -> i64 {
        if self.style.rises { -distance } else { distance }
    }

    fn variable(&mut self) -> String {
        self.variables += 1;
        format!("V{}", self.variables)
    }

    fn bind(&mut self, sort: Sort) -> String {
        let variable = self.variable();
        self.scope.push((variable.clone(), sort));
        variable
    }

    /// A term that binds a value of the sort, perhaps by taking it apart.
    fn pattern(&mut self, sort: Sort, may_walk: bool) -> String {
        let term = match sort {
            Sort::Pair if self.rng.u8(..4) > 0 => {
                format!("s({}, {})", self.bind(Sort::Number), self.bind(Sort::Number))
            }
            Sort::List if may_walk && self.is_wild(2.0) => {
                format!("[{}|{}]", self.bind(Sort::Number), self.bind(Sort::List))
            }
            _ => return self.bind(sort),
        };
        self.scope.push((term.clone(), sort));
        term
    }

    fn head(&mut self, may_walk: bool) {
        self.scope.push(("N".into(), Sort::Number));
        for &sort in &self.style.predicates[self.predicate].inputs {
            let pattern = self.pattern(sort, may_walk);
            self.inputs.push(pattern);
        }
    }

    fn body(&mut self) {
        self.odd_goals(1.0);
        for _ in 0..self.rng.usize(1..=self.style.fan) {
            self.call();
            self.odd_goals(1.0);
        }
    }

    fn finish(mut self) -> Written {
        let mut head = [vec!["N".to_string()], self.inputs.clone()].concat();
        let mut bindings = Vec::new();
        for (index, &sort) in self.style.predicates[self.predicate].outputs.iter().enumerate() {
            head.push(format!("R{index}"));
            bindings.push(format!("R{index} = {}", self.output(sort)));
        }
        self.goals.extend(bindings);
        if self.style.is_tabled || !self.is_wild(1.0) {
            self.goals.push("!".into());
        }
        (
            format!("p{}({}) :- {}.\n", self.predicate, head.join(", "), self.goals.join(", ")),
            self.calls,
        )
    }

    /// It mostly depends on what the calls gave.
    fn output(&mut self, sort: Sort) -> String {
        let given = self.results.iter().filter(|result| result.1 == sort);
        let given: Vec<String> = given.map(|result| result.0.clone()).collect();
        if given.is_empty() {
            return self.value(sort);
        }
        if sort != Sort::Number || self.rng.u8(..4) == 0 {
            let old = pick(self.rng, &given);
            return if self.rng.bool() { old } else { self.changed(old, sort) };
        }
        let mut terms = vec![self.term()];
        for result in given {
            terms.push(format!("{}{result}", pick(self.rng, &["", "", "2 * ", "-", "N * "])));
        }
        self.compute(format!("({}){}", terms.join(" + "), self.style.modulus))
    }

    fn call(&mut self) {
        let callee = match self.rng.bool() {
            true => self.predicate,
            false => self.rng.usize(..self.style.predicates.len()),
        };
        let offset = match callee > self.predicate && self.rng.bool() {
            true => 0,
            false => pick(self.rng, &[1, 1, self.style.fan, 2 * self.style.fan - 1, 2]),
        };
        self.calls.push(Call { callee, offset });
        let counter = match offset {
            0 => "N".into(),
            1 if self.is_wild(0.5) => self.compute("N // 2".into()),
            _ => self.compute(format!("N - {}", self.signed(offset as i64))),
        };
        let arguments = self.arguments(callee);
        if !self.is_wild(2.0) {
            let goal = self.call_of(callee, &counter, arguments);
            return self.goals.push(goal);
        }

        // The call is made only sometimes, or its failure is no end.
        let test = self.test();
        let outputs = &self.style.predicates[callee].outputs;
        let results: Vec<String> = outputs.iter().map(|_| self.variable()).collect();
        let mut otherwise = vec!["true".to_string()];
        for (result, &sort) in results.iter().zip(outputs) {
            otherwise.push(format!("{result} = {}", self.constant(sort)));
        }
        let call =
            format!("p{callee}({})", [&[counter], &arguments[..], &results].concat().join(", "));
        let otherwise = otherwise.join(", ");
        self.goals.push(match self.rng.bool() {
            true => format!("( {test} -> {call} ; {otherwise} )"),
            false => format!("( {call} -> true ; {otherwise} )"),
        });
        let results = results.into_iter().zip(outputs.iter().copied());
        self.results.extend(results.clone());
        self.scope.extend(results);
    }

    fn call_of(&mut self, callee: usize, counter: &str, mut arguments: Vec<String>) -> String {
        let known = self.scope.len();
        arguments.insert(0, counter.into());
        for &sort in &self.style.predicates[callee].outputs {
            arguments.push(self.pattern(sort, true));
        }
        self.results.extend_from_slice(&self.scope[known..]);
        format!("p{callee}({})", arguments.join(", "))
    }

    /// Where a step makes several calls they are mostly kept, so that the calls lie on a line.
    fn arguments(&mut self, callee: usize) -> Vec<String> {
        let own = &self.style.predicates[self.predicate].inputs;
        let mut arguments = Vec::new();
        for (index, &sort) in self.style.predicates[callee].inputs.iter().enumerate() {
            let keeps = if self.style.fan > 1 { !self.is_wild(2.0) } else { self.rng.bool() };
            arguments.push(match own.get(index) == Some(&sort) {
                true if keeps => self.inputs[index].clone(),
                true if sort == Sort::Number && self.style.fan > 1 && self.rng.bool() => {
                    self.compute(format!("({} + {}) mod 3", self.inputs[index], self.calls.len()))
                }
                true => self.changed(self.inputs[index].clone(), sort),
                false => self.value(sort),
            });
        }
        arguments
    }

    /// Goals that symbols cannot follow, that fail or that raise an error.
    fn odd_goals(&mut self, weight: f32) {
        while self.is_wild(weight.min(0.6 / self.style.wildness)) {
            let test = self.test();
            let list = self.known(Sort::List);
            let number = self.known(Sort::Number);
            let goal = match self.rng.u8(..11) {
                0 | 1 => test,
                2 => format!("( {test} -> true ; throw(oops) )"),
                3 => format!("( N =:= {} -> fail ; true )", self.signed(17)),
                4 => format!("msort({list}, {})", self.bind(Sort::List)),
                5 => format!("length({list}, {})", self.bind(Sort::Number)),
                6 => format!("atom_length(abc, {})", self.bind(Sort::Number)),
                7 => format!("{} is {number} * 0.5", self.bind(Sort::Number)),
                8 => format!("{} is 100 // (N - {})", self.bind(Sort::Number), self.signed(7)),
                9 => format!("triangle(N, {})", self.bind(Sort::Number)),
                _ => format!("( {test} -> {0} = {number} ; {0} = 1 )", self.bind(Sort::Number)),
            };
            self.goals.push(goal);
        }
    }

    fn test(&mut self) -> String {
        let number = self.known(Sort::Number);
        let period = self.rng.u8(2..=4);
        let bound = pick(self.rng, &[4, 8, 30, 100]);
        let bound = self.signed(bound);
        let choices = if self.results.is_empty() && !self.is_wild(4.0) { 0..4 } else { 2..10 };
        match self.rng.u8(choices) {
            0 => format!("N > {bound}"),
            1 => format!("N < {bound}"),
            2 => format!("N mod {period} =:= 0"),
            3 => format!("N mod {period} > 0"),
            4 => format!("{number} >= 0"),
            5 => format!("{number} mod {period} =\\= 1"),
            6 => format!("integer({number})"),
            7 => format!("{} = [_|_]", self.known(Sort::List)),
            8 => format!("{} = s(_, _)", self.known(Sort::Pair)),
            _ => format!("{} \\== b", self.known(Sort::Atom)),
        }
    }

    /// A bound term of the sort, more often a recent one, or a constant.
    fn known(&mut self, sort: Sort) -> String {
        let bound: Vec<&String> =
            self.scope.iter().filter(|term| term.1 == sort).map(|term| &term.0).collect();
        match bound.len() {
            0 => self.proper_constant(sort),
            count => bound[self.rng.usize(..count).max(self.rng.usize(..count))].clone(),
        }
    }

    fn proper_constant(&mut self, sort: Sort) -> String {
        match sort {
            Sort::Number => number(self.rng),
            Sort::List => pick(self.rng, &["[]", "[1]", "[3, 1, 2]"]).into(),
            Sort::Pair => format!("s({}, {})", number(self.rng), number(self.rng)),
            Sort::Atom => pick(self.rng, &["a", "b", "c"]).into(),
        }
    }

    fn constant(&mut self, sort: Sort) -> String {
        match self.is_wild(1.5) {
            true => pick(self.rng, &["0.5", "0.0", "0", "none", "[]", "s(0.5, 1)", "[a|b]"]).into(),
            false => self.proper_constant(sort),
        }
    }

    fn value(&mut self, sort: Sort) -> String {
        match self.rng.u8(..4) {
            0 => self.constant(sort),
            1 => self.known(sort),
            _ => {
                let old = self.known(sort);
                self.changed(old, sort)
            }
        }
    }

    /// A value that is made from another of its sort.
    fn changed(&mut self, old: String, sort: Sort) -> String {
        let number = self.known(Sort::Number);
        match sort {
            Sort::Number if self.is_wild(1.0) => {
                let joined = self.bind(sort);
                self.goals.push(format!("join({old}, N, {joined})"));
                joined
            }
            Sort::Number => {
                let factor = pick(self.rng, &["", "", "", "3 * ", "-", "N * ", "10^30 * "]);
                let term = self.term();
                self.compute(format!("({factor}{old} + {term}){}", self.style.modulus))
            }
            Sort::List if self.is_wild(4.0) => {
                let longer = self.bind(sort);
                let append = pick(self.rng, &["append", "glue"]);
                self.goals.push(format!("{append}({old}, [{number}], {longer})"));
                longer
            }
            Sort::List if self.is_wild(4.0) => format!("[{number}|{old}]"),
            Sort::Pair => {
                let other = self.known(Sort::Number);
                format!("s({number}, {})", self.changed(other, Sort::Number))
            }
            Sort::List | Sort::Atom => self.known(sort),
        }
    }

    fn term(&mut self) -> String {
        let a = self.known(Sort::Number);
        let b = self.known(Sort::Number);
        if !self.is_wild(2.0) {
            return pick(self.rng, &["0", "1", "(-2)", "N", "N * N", "N mod 2", &a]).into();
        }
        match self.rng.u8(..7) {
            0 => format!("{a} * {b} mod 1009"),
            1 => format!("{a} // 3"),
            2 => format!("max({a}, {b})"),
            3 => format!("({a} xor {b})"),
            4 => format!("{a} / 2"),
            5 => format!("abs({a})"),
            _ => "(-1)^abs(N)".into(),
        }
    }

    fn compute(&mut self, expression: String) -> String {
        let variable = self.variable();
        self.goals.push(format!("{variable} is {expression}"));
        variable
    }
}
