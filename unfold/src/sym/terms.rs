//! Lists and compound terms as expressions.
//!
//! A term whose shape is known is a tree of `Build`s, so taking it apart leaves no trace: the head
//! of the tail of `[A, B|T]` is just `B`. That is how a walk over a list of a known length runs
//! away, and leaves only the arithmetic on its elements.

use super::{Expr, Graph, Id, TRUE};
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;

impl Graph {
    pub fn build(&mut self, shape: Shape, fields: Vec<Id>) -> Id {
        self.intern(Expr::Build(shape, fields))
    }

    /// `[Item, ...|Tail]`.
    pub fn list(&mut self, items: &[Id], tail: Id) -> Id {
        items.iter().rfold(tail, |rest, &item| self.build(Shape::Cons, vec![item, rest]))
    }

    pub fn field(&mut self, index: usize, of: Id) -> Id {
        match self[of] {
            Expr::Build(_, ref fields) if index < fields.len() => fields[index],
            Expr::Const(ref value) => match value.field(index) {
                Some(field) => self.constant(field),
                None => self.intern(Expr::Field(index, of)),
            },
            Expr::Select(condition, yes, no) if self.is_shallow_choice(of) => {
                let yes = self.field(index, yes);
                let no = self.field(index, no);
                self.select(condition, yes, no)
            }
            _ => self.intern(Expr::Field(index, of)),
        }
    }

    /// Whether it is a constant, or at least an array or a term of a known shape.
    pub fn is_known(&self, id: Id) -> bool {
        matches!(self[id], Expr::Const(_) | Expr::Build(..) | Expr::Array(_))
    }

    /// The elements of a list, if its length is known.
    pub fn items(&mut self, mut list: Id) -> Option<Vec<Id>> {
        let mut items = Vec::new();
        while self.is_known(list) && self.has(&Shape::Cons, list) == TRUE {
            items.push(self.field(0, list));
            list = self.field(1, list);
        }
        matches!(self[list], Expr::Const(Value::Nil)).then_some(items)
    }

    /// The value of a term that is built from constants alone.
    pub fn as_value(&self, root: Id) -> Option<Value> {
        let mut values: FxHashMap<Id, Value> = FxHashMap::default();
        for id in self.reachable(&[root]) {
            let value = match &self[id] {
                Expr::Const(value) => value.clone(),
                Expr::Build(shape, fields) => {
                    Value::build(shape, fields.iter().map(|field| values[field].clone()).collect())
                }
                _ => return None,
            };
            values.insert(id, value);
        }
        values.remove(&root)
    }

    /// A value as a tree of `Build`s. Each part of that has its id already, whereas each tail of
    /// a constant list would be hashed anew.
    pub fn spelled_out(&mut self, value: &Value) -> Id {
        let mut spell_all = |parts: &mut dyn Iterator<Item = &Value>| -> Vec<Id> {
            deep(|| parts.map(|part| self.spelled_out_or_stop(part)).collect())
        };
        match value {
            Value::List(_) => {
                let mut elements = value.elements();
                let items = spell_all(&mut elements);
                let tail = self.spelled_out(elements.end());
                self.list(&items, tail)
            }
            Value::Compound(term) => {
                let fields = spell_all(&mut term.args.iter());
                self.build(Shape::Compound(term.name.clone(), fields.len()), fields)
            }
            _ => self.constant(value.clone()),
        }
    }

    fn spelled_out_or_stop(&mut self, value: &Value) -> Id {
        if self.is_exhausted() { self.int(0) } else { self.spelled_out(value) }
    }

    /// As [`Graph::select`], but between terms of one shape it selects field by field, so that the
    /// shape stays known: `Select(C, [A|T], [B|T])` is `[Select(C, A, B)|T]`.
    pub(super) fn select_by_fields(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let (shape, pairs): (Shape, Vec<(Id, Id)>) = match (&self[yes], &self[no]) {
            (Expr::Build(shape, these), Expr::Build(other, those))
                if shape == other && yes != no && !self.is_exhausted() =>
            {
                (shape.clone(), these.iter().copied().zip(those.iter().copied()).collect())
            }
            _ => return self.select(condition, yes, no),
        };
        if let Some(&known) = self.choices.get(&(condition, yes, no)) {
            return known;
        }
        let field = |(yes, no)| deep(|| self.select_by_fields(condition, yes, no));
        let fields = pairs.into_iter().map(field).collect();
        let chosen = self.build(shape, fields);
        self.choices.insert((condition, yes, no), chosen);
        chosen
    }
}
