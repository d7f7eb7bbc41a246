//! Conditions, as decision diagrams: equal conditions have equal ids, however they were reached.
//!
//! A diagram asks its tests in order of id, and never asks one whose outcome does not matter. So
//! "the first clause's guard `N < 1` failed, and the second's `N > 0` holds" is the single node
//! `Decide(N < 1, FALSE, TRUE)`, as is the else-branch of an if-then-else.
//!
//! Tests are independent as far as a diagram knows. It does not see that `N < 1` implies `N < 2`,
//! so [`Graph::implies`] may miss an implication, but never claims a false one.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::int::Int;
use rru_ir::program::Type;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};
use rustc_hash::{FxHashMap, FxHashSet};

fn truth(holds: bool) -> Id {
    if holds { TRUE } else { FALSE }
}

impl Graph {
    fn test(&mut self, test: Expr) -> Id {
        let test = self.intern(test);
        self.holds(test)
    }

    /// The condition that a test holds.
    pub fn holds(&mut self, test: Id) -> Id {
        self.intern(Expr::Decide(test, TRUE, FALSE))
    }

    fn top_test(&self, condition: Id) -> Option<Id> {
        match self[condition] {
            Expr::Decide(test, ..) => Some(test),
            _ => None,
        }
    }

    /// What is left of a condition when a test, no later than its first, is true and is false.
    fn split(&self, condition: Id, test: Id) -> (Id, Id) {
        match self[condition] {
            Expr::Decide(top, yes, no) if top == test => (yes, no),
            _ => (condition, condition),
        }
    }

    /// If `condition` then the condition `yes`, else the condition `no`.
    pub fn choose(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match (condition, yes, no) {
            (TRUE, ..) => return yes,
            (FALSE, ..) => return no,
            (_, TRUE, FALSE) => return condition,
            _ if yes == no || self.is_exhausted() => return yes,
            _ => {}
        }
        self.spend(1);
        if let Some(&known) = self.choices.get(&(condition, yes, no)) {
            return known;
        }
        // Shannon's expansion on the earliest test that any of the three asks.
        let tests = [condition, yes, no].map(|part| self.top_test(part));
        let test = tests.into_iter().flatten().min().unwrap_or(condition);
        let (condition_high, condition_low) = self.split(condition, test);
        let (yes_high, yes_low) = self.split(yes, test);
        let (no_high, no_low) = self.split(no, test);
        let high = deep(|| self.choose(condition_high, yes_high, no_high));
        let low = deep(|| self.choose(condition_low, yes_low, no_low));
        let chosen = if high == low { high } else { self.intern(Expr::Decide(test, high, low)) };
        self.choices.insert((condition, yes, no), chosen);
        chosen
    }

    pub fn not(&mut self, a: Id) -> Id {
        self.choose(a, FALSE, TRUE)
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.choose(a, b, FALSE)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        self.choose(a, TRUE, b)
    }

    pub fn implies(&mut self, a: Id, b: Id) -> bool {
        self.choose(a, b, TRUE) == TRUE
    }

    /// A condition, usually simpler, that agrees with this one wherever `given` holds.
    pub fn assuming(&mut self, condition: Id, given: Id) -> Id {
        self.restrict(condition, given, &mut FxHashMap::default())
    }

    /// Coudert and Madre's restriction: a test that `given` decides is not asked.
    fn restrict(&mut self, condition: Id, given: Id, known: &mut FxHashMap<(Id, Id), Id>) -> Id {
        let Some(own) = self.top_test(condition) else { return condition };
        let Some(other) = self.top_test(given) else { return condition };
        self.spend(1);
        if self.is_exhausted() {
            return condition;
        }
        if let Some(&simpler) = known.get(&(condition, given)) {
            return simpler;
        }
        let test = own.min(other);
        let (yes, no) = self.split(condition, test);
        let simpler = deep(|| match self.split(given, test) {
            (high, FALSE) => self.restrict(yes, high, known),
            (FALSE, low) => self.restrict(no, low, known),
            // The condition does not ask this test, and must not come to.
            (high, low) if own != test => {
                let either = self.or(high, low);
                self.restrict(condition, either, known)
            }
            (high, low) => {
                let yes = self.restrict(yes, high, known);
                let no = self.restrict(no, low, known);
                let test = self.holds(test);
                self.choose(test, yes, no)
            }
        });
        known.insert((condition, given), simpler);
        simpler
    }

    /// Expressions, usually simpler, that agree with these wherever a condition holds.
    pub fn given(&mut self, ids: &[Id], condition: Id) -> Vec<Id> {
        let pruned: Vec<Id> = ids.iter().map(|&id| self.pruned(id, condition)).collect();
        self.rewrite(&pruned, |graph, id| graph.top_test(id).map(|_| graph.assuming(id, condition)))
    }

    /// A tree of selections without the alternatives that a condition rules out.
    fn pruned(&mut self, id: Id, given: Id) -> Id {
        let Expr::Select(condition, yes, no) = self[id] else { return id };
        if !self.is_shallow_choice(id) {
            return id;
        }
        let holds = self.and(given, condition);
        let fails = self.choose(condition, FALSE, given);
        if holds == FALSE {
            return self.pruned(no, given);
        }
        if fails == FALSE {
            return self.pruned(yes, given);
        }
        let yes = self.pruned(yes, holds);
        let no = self.pruned(no, fails);
        self.select(condition, yes, no)
    }

    /// The tests that a condition asks directly.
    pub fn tests(&self, condition: Id) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut tests = Vec::new();
        let mut pending = vec![condition];
        while let Some(id) = pending.pop() {
            if let Expr::Decide(test, yes, no) = self[id]
                && seen.insert(id)
            {
                tests.push(test);
                pending.extend([yes, no]);
            }
        }
        super::count_reading(seen.len());
        tests.sort_unstable();
        tests.dedup();
        tests
    }

    /// The condition that this one holds for some outcome of the tests on such variables.
    pub fn for_some(&mut self, mut condition: Id, hidden: impl Fn(usize) -> bool) -> Id {
        for test in self.tests(condition) {
            if !self.is_exhausted() && self.reads(&[test]).into_iter().any(&hidden) {
                let holds = self.holds(test);
                let fails = self.not(holds);
                let yes = self.assuming(condition, holds);
                let no = self.assuming(condition, fails);
                condition = self.or(yes, no);
            }
        }
        condition
    }

    /// The value of the case whose condition holds, given that exactly one does.
    pub fn merge(&mut self, cases: &[(Id, Id)]) -> Option<Id> {
        let (&(mut covered, mut value), earlier) = cases.split_last()?;
        for &(condition, other) in earlier.iter().rev() {
            covered = self.or(covered, condition);
            if other != value {
                // Here no earlier case holds, so this one need only be told from the later ones.
                let condition = self.assuming(condition, covered);
                value = self.select_by_fields(condition, other, value);
            }
        }
        Some(value)
    }

    /// The condition that one integer is less than another.
    pub fn less(&mut self, a: Id, b: Id) -> Id {
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) => truth(a < b),
            _ if let Some(difference) = self.difference(a, b) => truth(difference.is_negative()),
            // One spelling for a bound, so that `N > 0` and `N < 1` are seen to be opposites.
            (Some(bound), None) => {
                let bound = self.int(bound + &1.into());
                let below = self.less(b, bound);
                self.not(below)
            }
            (None, Some(bound)) => {
                match self.residue_is_below(a, bound).or_else(|| self.choice_is_below(a, bound)) {
                    Some(holds) => truth(holds),
                    None => self.against_constant(a, b, Graph::less, Expr::Less),
                }
            }
            (None, None) => self.test(Expr::Less(a, b)),
        }
    }

    /// Whether `x mod m + c` is below a bound, if its range alone decides that.
    fn residue_is_below(&self, id: Id, bound: &Int) -> Option<bool> {
        let (residue, least) = self.split_offset(id);
        let modulus = self.positive_modulus(residue)?;
        if *bound <= least {
            return Some(false);
        }
        (least + modulus <= *bound).then_some(true)
    }

    /// Equality of terms, which on integers is also arithmetic equality.
    pub fn equal(&mut self, a: Id, b: Id) -> Id {
        match (&self[a], &self[b]) {
            _ if a == b => TRUE,
            (Expr::Const(_) | Expr::Array(_), Expr::Const(_) | Expr::Array(_)) => FALSE,
            (Expr::Array(_), _) if self.is_integer(b) => FALSE,
            (&Expr::Select(condition, yes, no), _) if self.is_choice_of_arrays(a) => {
                let yes = self.equal(yes, b);
                let no = self.equal(no, b);
                self.choose(condition, yes, no)
            }
            _ if self.is_choice_of_arrays(b) => self.equal(b, a),
            (_, Expr::Array(_)) if self.is_integer(a) => FALSE,
            (Expr::Build(shape, fields), _) => {
                self.equal_by_fields(a, shape.clone(), fields.clone(), b)
            }
            (Expr::Const(_), _) | (_, Expr::Build(..)) => self.equal(b, a),
            (_, Expr::Const(value)) if value.as_int().is_none() && self.is_integer(a) => FALSE,
            // One spelling for a bit, so that "is 1" and "is 0" are seen to be opposites.
            (_, Expr::Const(Value::Int(int)))
                if int.is_one() && self.positive_modulus(a) == Some(&2.into()) =>
            {
                let zero = self.int(0);
                let clear = self.equal(a, zero);
                self.not(clear)
            }
            (_, Expr::Const(_)) => self.against_constant(a, b, Graph::equal, Expr::Equal),
            _ if self.difference(a, b).is_some() && self.is_integer(a) && self.is_integer(b) => {
                FALSE
            }
            _ => self.test(Expr::Equal(a.min(b), a.max(b))),
        }
    }

    fn is_choice_of_arrays(&self, id: Id) -> bool {
        matches!(self[id], Expr::Select(..)) && self.holds_array(id) && self.is_shallow_choice(id)
    }

    /// For a `term` that is built with this shape from these fields.
    fn equal_by_fields(&mut self, term: Id, shape: Shape, fields: Vec<Id>, other: Id) -> Id {
        let mut all = self.has(&shape, other);
        if all == FALSE || self.is_exhausted() {
            return FALSE;
        }
        if let Some(&known) = self.equalities.get(&(term, other)) {
            return known;
        }
        for (index, field) in fields.into_iter().enumerate() {
            let counterpart = self.field(index, other);
            let same = deep(|| self.equal(field, counterpart));
            all = self.and(all, same);
        }
        self.equalities.insert((term, other), all);
        all
    }

    /// A comparison with a constant. On a choice among constants it is a condition of that choice,
    /// so a flag that is set and then tested leaves no trace.
    fn against_constant(
        &mut self,
        a: Id,
        constant: Id,
        compare: fn(&mut Graph, Id, Id) -> Id,
        test: fn(Id, Id) -> Expr,
    ) -> Id {
        if let Expr::Select(condition, yes, no) = self[a]
            && self.is_shallow_choice(a)
            && self.alternatives(a).iter().all(|&id| matches!(self[id], Expr::Const(_)))
        {
            let yes = compare(self, yes, constant);
            let no = compare(self, no, constant);
            return self.choose(condition, yes, no);
        }
        self.test(test(a, constant))
    }

    /// The condition that a value is of a type.
    pub fn is(&mut self, kind: Type, a: Id) -> Id {
        match self[a] {
            _ if self.is_integer(a) => truth(kind == Type::Integer),
            Expr::Const(ref value) => truth(kind.includes(value)),
            Expr::Build(..) => truth(kind == Type::Compound),
            Expr::Array(_) => truth(kind == Type::Array),
            Expr::Select(condition, yes, no) if self.is_shallow_choice(a) => {
                let yes = self.is(kind, yes);
                let no = self.is(kind, no);
                self.choose(condition, yes, no)
            }
            _ => self.test(Expr::Is(kind, a)),
        }
    }

    /// The condition that a value is a term of a shape.
    pub fn has(&mut self, shape: &Shape, a: Id) -> Id {
        match self[a] {
            _ if self.is_integer(a) => FALSE,
            Expr::Const(ref value) => truth(value.has_shape(shape)),
            Expr::Build(ref built, _) => truth(built == shape),
            Expr::Array(_) => FALSE,
            Expr::Select(condition, yes, no) if self.is_shallow_choice(a) => {
                let yes = self.has(shape, yes);
                let no = self.has(shape, no);
                self.choose(condition, yes, no)
            }
            _ => self.test(Expr::Has(shape.clone(), a)),
        }
    }
}
