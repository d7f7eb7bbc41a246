//! Conditions, as decision diagrams: equal conditions have equal ids, however they were reached.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::program::Type;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;

fn truth(holds: bool) -> Id {
    if holds { TRUE } else { FALSE }
}

impl Graph {
    fn test(&mut self, test: Expr) -> Id {
        let test = self.intern(test);
        self.intern(Expr::Decide(test, TRUE, FALSE))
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
        if let Some(&known) = self.choices.get(&(condition, yes, no)) {
            return known;
        }
        let tests = [condition, yes, no].map(|part| self.top_test(part));
        let test = tests.into_iter().flatten().min().unwrap_or(condition);
        let [c, y, n] = [condition, yes, no].map(|part| self.split(part, test));
        let (high, low) = deep(|| (self.choose(c.0, y.0, n.0), self.choose(c.1, y.1, n.1)));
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

    fn restrict(&mut self, condition: Id, given: Id, known: &mut FxHashMap<(Id, Id), Id>) -> Id {
        let (Some(own), Some(other)) = (self.top_test(condition), self.top_test(given)) else {
            return condition;
        };
        if let Some(&simpler) = known.get(&(condition, given)) {
            return simpler;
        }
        let test = own.min(other);
        let ((yes, no), given_parts) = (self.split(condition, test), self.split(given, test));
        let simpler = deep(|| match given_parts {
            (high, FALSE) => self.restrict(yes, high, known),
            (FALSE, low) => self.restrict(no, low, known),
            (high, low) if own != test => {
                let either = self.or(high, low);
                self.restrict(condition, either, known)
            }
            (high, low) => {
                let (yes, no) = (self.restrict(yes, high, known), self.restrict(no, low, known));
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
        let (&Expr::Select(condition, yes, no), true) = (&self[id], self.is_shallow_choice(id))
        else {
            return id;
        };
        match (self.and(given, condition), self.choose(condition, FALSE, given)) {
            (FALSE, _) => self.pruned(no, given),
            (_, FALSE) => self.pruned(yes, given),
            (holds, fails) => {
                let (yes, no) = (self.pruned(yes, holds), self.pruned(no, fails));
                self.select(condition, yes, no)
            }
        }
    }

    /// The tests that a condition asks directly.
    pub fn tests(&self, condition: Id) -> Vec<Id> {
        let (mut seen, mut tests, mut pending) = (FxHashMap::default(), vec![], vec![condition]);
        while let Some(id) = pending.pop() {
            if let (&Expr::Decide(test, yes, no), None) = (&self[id], seen.insert(id, ())) {
                tests.push(test);
                pending.extend([yes, no]);
            }
        }
        tests.sort_unstable();
        tests.dedup();
        tests
    }

    /// The condition that this one holds for some outcome of the tests on such variables.
    pub fn for_some(&mut self, mut condition: Id, hidden: impl Fn(usize) -> bool) -> Id {
        for test in self.tests(condition) {
            if self.reads(&[test]).into_iter().any(&hidden) {
                let holds = self.holds(test);
                let fails = self.not(holds);
                let (yes, no) = (self.assuming(condition, holds), self.assuming(condition, fails));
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
                let condition = self.assuming(condition, covered);
                value = self.select(condition, other, value);
            }
        }
        Some(value)
    }

    pub fn less(&mut self, a: Id, b: Id) -> Id {
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) => truth(a < b),
            _ if a == b => FALSE,
            // One spelling for a bound, so that `N > 0` and `N < 1` are seen to be opposites.
            (Some(bound), None) => {
                let bound = self.int(bound + &1.into());
                let below = self.less(b, bound);
                self.not(below)
            }
            (None, Some(_)) => self.against_constant(a, b, Graph::less, Expr::Less),
            (None, None) => self.test(Expr::Less(a, b)),
        }
    }

    /// Equality of terms, which on integers is also arithmetic equality.
    pub fn equal(&mut self, a: Id, b: Id) -> Id {
        match (self[a].clone(), self[b].clone()) {
            _ if a == b => TRUE,
            (Expr::Const(_), Expr::Const(_)) => FALSE,
            (Expr::Build(shape, fields), _) => deep(|| {
                let mut all = self.has(&shape, b);
                for (index, field) in fields.into_iter().enumerate() {
                    let other = self.field(index, b);
                    let same = self.equal(field, other);
                    all = self.and(all, same);
                }
                all
            }),
            (Expr::Const(_), _) | (_, Expr::Build(..)) => self.equal(b, a),
            (_, Expr::Const(value)) if value.as_int().is_none() && self.is_integer(a) => FALSE,
            (_, Expr::Const(value)) => match value.as_int().and_then(|int| int.to_i64()) {
                Some(1) if self.is_bit(a) => {
                    let zero = self.int(0);
                    let clear = self.equal(a, zero);
                    self.not(clear)
                }
                _ => self.against_constant(a, b, Graph::equal, Expr::Equal),
            },
            _ => self.test(Expr::Equal(a.min(b), a.max(b))),
        }
    }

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
            let (yes, no) = (compare(self, yes, constant), compare(self, no, constant));
            return self.choose(condition, yes, no);
        }
        self.test(test(a, constant))
    }

    pub fn is(&mut self, kind: Type, a: Id) -> Id {
        match self[a].clone() {
            _ if self.is_integer(a) => truth(kind == Type::Integer),
            Expr::Const(value) => truth(kind.includes(&value)),
            Expr::Build(..) => truth(kind == Type::Compound),
            Expr::Select(condition, yes, no) if self.is_shallow_choice(a) => {
                let (yes, no) = (self.is(kind, yes), self.is(kind, no));
                self.choose(condition, yes, no)
            }
            _ => self.test(Expr::Is(kind, a)),
        }
    }

    pub fn has(&mut self, shape: &Shape, a: Id) -> Id {
        match self[a].clone() {
            _ if self.is_integer(a) => FALSE,
            Expr::Const(value) => truth(Value::has_shape(&value, shape)),
            Expr::Build(built, _) => truth(built == *shape),
            Expr::Select(condition, yes, no) if self.is_shallow_choice(a) => {
                let (yes, no) = (self.has(shape, yes), self.has(shape, no));
                self.choose(condition, yes, no)
            }
            _ => self.test(Expr::Has(shape.clone(), a)),
        }
    }
}
