//! Functions that consult a table: of facts, or of remembered answers.

use super::compiler::Compiler;
use crate::builtins::FactTable;
use crate::check::draft::{Choice, Draft, FAIL, Gather, Mark};
use crate::check::library;
use crate::check::mode::Mode;
use crate::check::predicate::{Clause, Predicate, RuleKind};
use rru_ir::builder::Builder;
use rru_ir::error::Error;
use rru_ir::memo::{Lookup, Store};
use rru_ir::program::{Callee, FuncId, Function, Node, Routine};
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
        function: Function,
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
        let mut builder = Builder::over(function);
        let outputs = builder.function.outputs;
        let (rows, _) = builder.call(routine(FactTable::new(table)), builder.inputs(), 1);
        let site = builder.at;
        let (row, _) = builder.call(member, rows, 1);
        let fields = match outputs {
            0 => Vec::new(),
            _ => builder.unpack(&row[0], Shape::Compound(ROW.into(), outputs)).0,
        };
        let give = builder.at;
        builder.put(Node::Return(fields));
        let redo = builder.function.add_node(Node::Tick { counted: false, next: FAIL });
        let mut draft = Draft::new(builder.finish());
        draft.marks.insert(give, Mark::Answer { redo });
        draft.marks.insert(redo, Mark::Retry(vec![Choice { site, callee: member, matters: true }]));
        Some(draft)
    }

    /// Calls `rules` once for each input. Failures are remembered too.
    pub(super) fn memoise(
        &self,
        function: Function,
        rules: FuncId,
        predicate: &Predicate,
    ) -> Draft {
        let mut numbers = self.database.table_numbers.lock();
        let fresh = 2 * numbers.len();
        let answers = *numbers.entry(function.name.clone()).or_insert(fresh);
        let failures = answers + 1;

        // An edge that is not written on fails.
        let mut builder = Builder::over(function);
        let inputs = builder.inputs();
        let outputs = builder.function.outputs;
        let store = |key: usize| routine(Store::new(key, inputs.len()));

        let (remembered, no_answer) =
            builder.call(routine(Lookup::new(answers)), inputs.clone(), outputs);
        builder.put(Node::Return(remembered));
        builder.at = no_answer;
        let (_, unknown) = builder.call(routine(Lookup::new(failures)), inputs.clone(), 0);
        builder.at = unknown;
        let site = builder.at;
        let (results, failed) = builder.call(rules, inputs.clone(), outputs);
        builder.call(store(answers), [&inputs[..], &results].concat(), 0);
        builder.put(Node::Return(results));
        builder.at = failed;
        builder.call(store(failures), inputs.clone(), 0);

        let mut function = builder.finish();
        if let Node::Call { span, .. } = &mut function.nodes[site.index()] {
            *span = Some(predicate.span.clone());
        }
        let message = format!("the tabled predicate {predicate} has several answers for one call");
        let help = "SWI-Prolog gives them in no fixed order: make the rules exclude each other";
        let error = Error::runtime(message).at(&predicate.span).with_help(help);
        let mut draft = Draft::new(function);
        draft.marks.insert(site, Mark::Gather(Gather::Same(error)));
        draft
    }
}

/// Makes the function pass its inputs to the callee, and give back its outputs.
pub(super) fn forward(function: Function, callee: Callee) -> Function {
    let mut builder = Builder::over(function);
    let (results, _) = builder.call(callee, builder.inputs(), builder.function.outputs);
    builder.put(Node::Return(results));
    builder.finish()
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
