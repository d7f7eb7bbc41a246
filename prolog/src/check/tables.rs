//! Functions that consult a table: of facts, or of remembered answers.

use super::compiler::Compiler;
use super::draft::{Choice, Draft, FAIL, Gather, Mark};
use super::mode::Mode;
use super::predicate::{Clause, Predicate};
use super::{RuleKind, library};
use crate::builtins::FactTable;
use rru_ir::error::Error;
use rru_ir::memo::{Lookup, Store};
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Operand, Routine, Var};
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Fewer facts than this are tried in order, where the unfolder can see them.
const MIN_FACTS: usize = 32;
const ROW: &str = "row";
/// The vectors of one fact, and its entries in the tables.
const ROW_BYTES: usize = 320;

impl Compiler<'_> {
    /// Looks the inputs up, if the predicate is many ground facts.
    pub(super) fn facts(
        &mut self,
        mut function: Function,
        predicate: &Predicate,
        mode: &Mode,
    ) -> Option<Draft> {
        if predicate.clauses.len() < MIN_FACTS || predicate.kind != RuleKind::Clauses {
            return None;
        }
        let signs = mode.plain()?;
        let mut groups: FxHashMap<Vec<Value>, Vec<Vec<Value>>> = FxHashMap::default();
        for clause in &predicate.clauses {
            self.quota.take(ROW_BYTES + signs.len() * size_of::<Value>()).ok()?;
            let (inputs, outputs) = row(clause, &signs)?;
            groups.entry(inputs).or_default().push(outputs);
        }
        if groups.len() == predicate.clauses.len() {
            let rows = groups.into_iter().map(|(inputs, mut rows)| (inputs, rows.remove(0)));
            return Some(Draft::new(forward(function, routine(FactTable::new(rows.collect())))));
        }

        // Some inputs have several rows, so the table holds lists, and `member` picks from them.
        let list = |rows: Vec<Vec<Value>>| {
            Value::list(rows.into_iter().map(|row| Value::compound(ROW.into(), row)).collect())
        };
        let table = groups.into_iter().map(|(inputs, rows)| (inputs, vec![list(rows)])).collect();
        let span = &predicate.span;
        let member = self.instance(library::find("$element", 2)?, &Mode::leading(1, 2, span))?;
        let (rows, row) = (function.add_var(None), function.add_var(None));
        let fields = outputs(&mut function);
        let redo = function.add_node(Node::Tick { counted: false, next: FAIL });
        let give = function.add_node(Node::Return(operands(&fields)));
        let shape = Shape::Compound(ROW.into(), fields.len());
        let unpack = match fields.is_empty() {
            true => give,
            false => function.add_node(Node::Unpack {
                value: row.into(),
                shape,
                fields,
                yes: give,
                no: FAIL,
            }),
        };
        let site = call(&mut function, Callee::Function(member), &[rows], &[row], unpack, FAIL);
        let inputs = inputs(&function);
        function.entry =
            call(&mut function, routine(FactTable::new(table)), &inputs, &[rows], site, FAIL);
        let mut draft = Draft::new(function);
        draft.marks.insert(give, Mark::Answer { redo });
        draft.marks.insert(redo, Mark::Retry(vec![Choice { site, callee: member, matters: true }]));
        Some(draft)
    }

    /// Calls `rules` once for each input. Failures are remembered too.
    pub(super) fn memoise(
        &self,
        mut function: Function,
        rules: FuncId,
        predicate: &Predicate,
    ) -> Draft {
        let mut numbers = self.database.table_numbers.lock();
        let fresh = 2 * numbers.len();
        let answers = *numbers.entry(function.name.clone()).or_insert(fresh);
        let failures = answers + 1;

        let f = &mut function;
        let (inputs, results) = (inputs(f), outputs(f));
        let store = |key: usize| routine(Store::new(key, inputs.len()));
        let give = f.add_node(Node::Return(operands(&results)));
        let keep = call(f, store(answers), &[&inputs[..], &results].concat(), &[], give, FAIL);
        let failed = call(f, store(failures), &inputs, &[], FAIL, FAIL);
        let site = call(f, Callee::Function(rules), &inputs, &results, keep, failed);
        if let Node::Call { span, .. } = &mut f.nodes[site.index()] {
            *span = Some(predicate.span.clone());
        }
        let unknown = call(f, routine(Lookup::new(failures)), &inputs, &[], FAIL, site);
        f.entry = call(f, routine(Lookup::new(answers)), &inputs, &results, give, unknown);
        let message = format!("the tabled predicate {predicate} has several answers for one call");
        let help = "SWI-Prolog gives them in no fixed order: make the rules exclude each other";
        let error = Error::runtime(message).at(&predicate.span).with_help(help);
        let mut draft = Draft::new(function);
        draft.marks.insert(site, Mark::Gather(Gather::Same(error)));
        draft
    }
}

/// Makes the function pass its inputs to the callee, and give back its outputs.
pub(super) fn forward(mut function: Function, callee: Callee) -> Function {
    let (inputs, results) = (inputs(&function), outputs(&mut function));
    let give = function.add_node(Node::Return(operands(&results)));
    function.entry = call(&mut function, callee, &inputs, &results, give, FAIL);
    function
}

/// The inputs and the outputs of a ground fact.
fn row(clause: &Clause, signs: &[bool]) -> Option<(Vec<Value>, Vec<Value>)> {
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (argument, &is_input) in clause.arguments().iter().zip(signs) {
        if is_input { &mut inputs } else { &mut outputs }.push(argument.to_value().ok()?);
    }
    clause.body.is_none().then_some((inputs, outputs))
}

fn routine(routine: impl Routine + 'static) -> Callee {
    Callee::Routine(Arc::new(routine))
}

fn inputs(function: &Function) -> Vec<Var> {
    (0..function.inputs as u32).map(Var).collect()
}

fn outputs(function: &mut Function) -> Vec<Var> {
    (0..function.outputs).map(|_| function.add_var(None)).collect()
}

fn operands(vars: &[Var]) -> Vec<Operand> {
    vars.iter().map(|&var| var.into()).collect()
}

fn call(
    function: &mut Function,
    callee: Callee,
    args: &[Var],
    results: &[Var],
    ok: NodeId,
    fail: NodeId,
) -> NodeId {
    let (args, results) = (operands(args), results.to_vec());
    function.add_node(Node::Call { callee, args, results, span: None, ok, fail })
}
