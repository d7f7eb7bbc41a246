//! The constants, atoms and functors that a program's code points to.

use super::word::{Constant, Functor, Word};
use rru_ir::program::{Node, Operand, Program, Rvalue, TableAccess};
use rru_ir::value::{Atom, Shape, Value};
use rustc_hash::FxHashMap;

/// Complete before any code runs, so an atom that is not here never equals one in the code.
#[derive(Default)]
pub struct Symbols {
    atoms: FxHashMap<Atom, Box<Constant>>,
    functors: FxHashMap<(Atom, usize), Box<Functor>>,
    /// By the address of the value in the program, because a large term is slow to hash.
    others: FxHashMap<usize, Box<Constant>>,
    /// The number of each table, by its key.
    tables: FxHashMap<usize, usize>,
}

impl Symbols {
    pub fn of(program: &Program) -> Symbols {
        let mut symbols = Symbols::default();
        program.functions.iter().flat_map(|f| &f.nodes).for_each(|node| symbols.add(node));
        symbols
    }

    fn add(&mut self, node: &Node) {
        if let Node::Unpack { shape, .. } | Node::Let { value: Rvalue::Build(shape, _), .. } = node
            && let Shape::Compound(name, arity) = shape
        {
            let functor = || Box::new(Functor { name: name.clone(), arity: *arity });
            self.functors.entry((name.clone(), *arity)).or_insert_with(functor);
        }
        if let Node::Call { callee, .. } = node
            && let Some(access) = callee.routine().and_then(|routine| routine.table_access())
        {
            let (TableAccess::Lookup { key } | TableAccess::Store { key, .. }) = access;
            let next = self.tables.len();
            self.tables.entry(key).or_insert(next);
        }
        for operand in node.operands() {
            let Operand::Const(value) = operand else { continue };
            let constant = || Constant::new(value.clone());
            if let Value::Atom(name) = value {
                self.atoms.entry(name.clone()).or_insert_with(constant);
            } else if Word::of_small(value).is_none() {
                self.others.insert(std::ptr::from_ref(value).addr(), constant());
            }
        }
    }

    /// The tables that the program uses are numbered from zero.
    pub fn table(&self, key: usize) -> usize {
        self.tables[&key]
    }

    pub fn atom(&self, name: &str) -> Option<Word> {
        self.atoms.get(name).map(|constant| constant.word())
    }

    /// The first word of the cell of such a term.
    pub fn functor(&self, name: &Atom, arity: usize) -> Option<i64> {
        let functor = self.functors.get(&(name.clone(), arity))?;
        Some(std::ptr::from_ref::<Functor>(functor).expose_provenance() as i64)
    }

    /// The word for a value that is an operand in the program.
    pub fn constant(&self, value: &Value) -> Word {
        match value {
            Value::Atom(name) => self.atoms[name].word(),
            _ => Word::of_small(value)
                .unwrap_or_else(|| self.others[&std::ptr::from_ref(value).addr()].word()),
        }
    }
}
