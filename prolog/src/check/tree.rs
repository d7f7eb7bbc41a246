//! Terms during checking. Every variable is known to be unbound, or to hold a ground value that
//! an operand stands for, so unification is done here and leaves only tests for run time.

use crate::arith;
use rpds::{List, RedBlackTreeMap, RedBlackTreeSet};
use rru_ir::index;
use rru_ir::program::Operand;
use rru_ir::source::Span;
use rru_ir::stack::drop_deep;
use rru_ir::value::{Atom, Shape, Value};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

index!(
    /// A logical variable.
    Hole
);

#[derive(Clone)]
pub(super) struct Tree {
    pub kind: Kind,
    pub span: Span,
    /// Written in the library, so as a goal it ignores the program's definitions.
    pub library: bool,
}

#[derive(Clone)]
pub(super) enum Kind {
    Hole(Hole),
    Known(Operand),
    Struct(Shape, Rc<[Tree]>),
}

impl Tree {
    /// A stand-in, from which other trees take their place.
    pub fn at(span: &Span) -> Tree {
        Tree { kind: Kind::Known(Operand::Const(Value::Nil)), span: span.clone(), library: false }
    }

    /// Another tree from the same place.
    pub fn with(&self, kind: Kind) -> Tree {
        Tree { kind, span: self.span.clone(), library: self.library }
    }

    pub fn known(&self, operand: impl Into<Operand>) -> Tree {
        self.with(Kind::Known(operand.into()))
    }

    /// `name(Arg, ...)` from the same place; the atom if there is no argument.
    pub fn compound(&self, name: &str, args: Vec<Tree>) -> Tree {
        match args.len() {
            0 => self.known(Operand::Const(Value::atom(name))),
            arity => self.with(Kind::Struct(Shape::Compound(name.into(), arity), args.into())),
        }
    }

    /// The outermost constructor and its arguments, even of a constant.
    pub fn structure(&self) -> Option<(Shape, Rc<[Tree]>)> {
        match &self.kind {
            Kind::Struct(shape, args) => Some((shape.clone(), args.clone())),
            Kind::Known(Operand::Const(value)) => {
                let shape = value.shape()?;
                let fields = (0..shape.arity()).filter_map(|index| value.field(index));
                Some((shape, fields.map(|field| self.known(Operand::Const(field))).collect()))
            }
            _ => None,
        }
    }

    /// The name and the arguments of an atom or of a compound term other than a list.
    pub fn functor(&self) -> Option<(Atom, Rc<[Tree]>)> {
        match (&self.kind, self.structure()) {
            (Kind::Known(Operand::Const(Value::Atom(name))), _) => Some((name.clone(), [].into())),
            (_, Some((Shape::Compound(name, _), args))) => Some((name, args)),
            _ => None,
        }
    }

    /// The variables as they are written, whether or not they are bound.
    pub fn holes(&self) -> impl Iterator<Item = Hole> {
        let mut pending: SmallVec<[&Tree; 8]> = smallvec![self];
        std::iter::from_fn(move || {
            loop {
                match &pending.pop()?.kind {
                    Kind::Hole(hole) => return Some(*hole),
                    Kind::Known(_) => {}
                    Kind::Struct(_, args) => pending.extend(args.iter()),
                }
            }
        })
    }

    pub fn arguments_of(&self, name: &str, arity: usize) -> Option<Rc<[Tree]>> {
        self.functor().filter(|(own, args)| &**own == name && args.len() == arity).map(|f| f.1)
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        if matches!(self.kind, Kind::Struct(..)) {
            let kind = std::mem::replace(&mut self.kind, Kind::Hole(Hole(0)));
            drop_deep(kind);
        }
    }
}

/// Each branch of a rule starts from a copy, so copies share their memory.
#[derive(Clone, Default)]
pub(super) struct Bindings {
    values: RedBlackTreeMap<Hole, Tree>,
    /// The variables that are written in some value.
    inner: RedBlackTreeSet<Hole>,
    /// The variables that have been bound, the latest first.
    trail: List<Hole>,
}

impl Bindings {
    pub fn get(&self, hole: Hole) -> Option<&Tree> {
        self.values.get(&hole)
    }

    pub fn bind(&mut self, hole: Hole, tree: Tree) {
        tree.holes().for_each(|inner| self.inner.insert_mut(inner));
        self.values.insert_mut(hole, tree);
        self.trail.push_front_mut(hole);
    }

    pub fn is_inside_a_value(&self, hole: Hole) -> bool {
        self.inner.contains(&hole)
    }

    /// The variables that are unbound in `earlier`, of which these bindings are a continuation.
    pub fn bound_since<'b>(&'b self, earlier: &'b Bindings) -> impl Iterator<Item = Hole> {
        let recent = self.trail.iter().take(self.trail.len().saturating_sub(earlier.trail.len()));
        recent.copied().filter(|&hole| earlier.get(hole).is_none())
    }

    /// Whether the unbound variable is part of the tree.
    pub fn occurs(&self, hole: Hole, tree: &Tree) -> bool {
        match self.is_inside_a_value(hole) {
            true => self.unbound([tree]).any(|inner| inner == hole),
            false => tree.holes().any(|inner| inner == hole),
        }
    }

    pub fn resolve<'t>(&'t self, mut tree: &'t Tree) -> &'t Tree {
        while let Kind::Hole(hole) = tree.kind
            && let Some(bound) = self.get(hole)
        {
            tree = bound;
        }
        tree
    }

    /// The unbound variables and the operands in the trees, and the structures around them, in the
    /// order of reading. A variable is followed only once.
    pub fn parts<'t>(
        &'t self,
        trees: impl IntoIterator<Item = &'t Tree>,
    ) -> impl Iterator<Item = &'t Tree> {
        let mut pending: Vec<&Tree> = trees.into_iter().collect();
        pending.reverse();
        let mut seen = FxHashSet::default();
        std::iter::from_fn(move || {
            loop {
                let tree = pending.pop()?;
                match &tree.kind {
                    Kind::Hole(hole) if !seen.insert(*hole) => continue,
                    Kind::Hole(hole) if self.get(*hole).is_some() => {
                        pending.extend(self.get(*hole));
                        continue;
                    }
                    Kind::Struct(_, args) => pending.extend(args.iter().rev()),
                    _ => {}
                }
                return Some(tree);
            }
        })
    }

    pub fn unbound<'t>(
        &'t self,
        trees: impl IntoIterator<Item = &'t Tree>,
    ) -> impl Iterator<Item = Hole> {
        self.parts(trees).filter_map(|tree| match tree.kind {
            Kind::Hole(hole) => Some(hole),
            _ => None,
        })
    }

    pub fn is_ground(&self, tree: &Tree) -> bool {
        self.unbound([tree]).next().is_none()
    }

    /// Whether the tree is a variable that has been bound, if only to another.
    pub fn is_bound(&self, tree: &Tree) -> bool {
        matches!(tree.kind, Kind::Hole(hole) if self.get(hole).is_some())
    }

    pub fn is_unbound(&self, tree: &Tree) -> bool {
        matches!(self.resolve(tree).kind, Kind::Hole(_))
    }

    /// Whether the tree is an arithmetic operation on what may be numbers.
    pub fn is_expression(&self, tree: &Tree) -> bool {
        matches!(self.resolve(tree).kind, Kind::Struct(..))
            && self.parts([tree]).all(|part| match &part.kind {
                Kind::Struct(Shape::Compound(name, arity), _) => arith::is_evaluable(name, *arity),
                Kind::Struct(Shape::Cons, _) => false,
                Kind::Known(Operand::Const(Value::Atom(name))) => arith::constant(name).is_some(),
                Kind::Known(Operand::Const(value)) => value.is_number(),
                _ => true,
            })
    }
}
