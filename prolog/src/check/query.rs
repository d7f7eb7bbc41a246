//! Goals as a function, whose inputs are the data that they pass to predicates.

use super::body::{Builder, Compiler, Scope};
use super::database::Database;
use super::inputs::{evaluate, is_expression};
use super::mode::Mode;
use super::names::Target;
use super::tree::Tree;
use super::usage::Use;
use super::{finish, stall};
use crate::arith::fold;
use crate::quota::Quota;
use crate::syntax::{self, Term, TermKind};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Program, Var};
use rru_ir::value::{Atom, Value};
use rustc_hash::FxHashSet;

pub struct Query {
    pub program: Program,
    pub inputs: Vec<Value>,
    /// The names of the program's outputs.
    pub variables: Vec<Atom>,
    /// Queries with equal shapes have the same program.
    pub shape: String,
}

impl Database {
    pub fn query(&self, text: &[u8]) -> Result<Query> {
        let quota = self.quota()?;
        let source = syntax::decode("query", text, &quota)?;
        let whole = syntax::read_term(source.clone(), &self.operators, &quota)?;
        let term = match whole.functor() {
            Some(("?-", [goals])) => goals,
            _ => &whole,
        };
        let goals = term.operands(",");
        let given: Vec<Vec<Option<Value>>> =
            goals.iter().map(|goal| self.inputs_of(goal, &quota)).collect();
        let inputs: Vec<Value> = given.iter().flatten().flatten().cloned().collect();

        let mut compiler = Compiler::new(self, &quota);
        let mode = Mode::default();
        let function = Function::new(String::new(), inputs.len(), 0);
        let mut builder = Builder::new(&mut compiler, function, &mode);
        let (mut scope, mut trees) = (Scope::default(), Vec::new());
        let (mut shape, mut copied, mut next_input) = (String::new(), 0, 0);
        for (goal, given) in goals.iter().zip(&given) {
            let Some((name, args)) = goal.functor().filter(|_| !given.is_empty()) else {
                trees.push(builder.tree(goal, &mut scope));
                continue;
            };
            let mut argument = |(arg, value): (&Term, &Option<Value>)| {
                if value.is_none() {
                    return builder.tree(arg, &mut scope);
                }
                // The length keeps the pieces of text apart, whatever they hold.
                let before = &source.text[copied..arg.span.start as usize];
                shape.push_str(&format!("{}:{before}", before.len()));
                (copied, next_input) = (arg.span.end as usize, next_input + 1);
                Tree::at(&arg.span).known(Var(next_input - 1))
            };
            let args = args.iter().zip(given).map(&mut argument).collect();
            trees.push(Tree::at(&goal.span).compound(name, args));
        }
        shape.push_str(&format!(":{}", &source.text[copied..]));
        quota.status()?;

        let mut seen = FxHashSet::default();
        let mut wanted = Vec::new();
        for variable in term.subterms() {
            if let TermKind::Var(name) = &variable.kind
                && !name.starts_with('_')
                && seen.insert(name)
            {
                wanted.push((name.clone(), builder.recall(variable, name, &scope)));
            }
        }
        let (mut draft, variables) = builder.query(&trees, wanted);
        draft.function.name = format!("?- {shape}");
        let entry = compiler.add(draft);
        let program = finish::program(compiler.drafts, entry, &quota)?;
        let may_stall = inputs.iter().any(stall::is_coarse) || stall::has_coarse_constant(&program);
        if may_stall && stall::can_try(&program) {
            stall::check(&program, &inputs, &Meter::new(&self.limits))?;
        }
        Ok(Query { program, inputs, variables, shape })
    }

    /// For each argument of a call of a predicate, its value if it can be an input.
    fn inputs_of(&self, goal: &Term, quota: &Quota) -> Vec<Option<Value>> {
        let Some((name, args)) = goal.functor() else { return Vec::new() };
        let input = |position: usize, target: &Target| {
            let value = args[position].to_value().ok()?;
            let Target::Predicate(predicate) = target else { return Some(value) };
            match self.usage(predicate, position, quota) {
                Use::Number if is_expression(&value) => fold(|meter| evaluate(&value, meter)),
                Use::Goal => None,
                // The library looks at some of its arguments while it is being checked.
                _ => (!predicate.library || value.as_int().is_some()).then_some(value),
            }
        };
        match self.resolve(name, args.len(), false) {
            target @ (Target::Predicate(_) | Target::Host(_)) => {
                (0..args.len()).map(|position| input(position, &target)).collect()
            }
            _ => Vec::new(),
        }
    }
}
