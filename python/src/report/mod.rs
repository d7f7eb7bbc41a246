//! The text of `explain`.

mod formula;
mod obstacle;

use formula::{conjunction, list, write};
use rru_ir::report::{Fold, Form, Ladder, Method, Recursion, Rule, Verdict};
use rru_ir::source::{Span, excerpt};

/// For each loop and recursion: how it unfolds, or what stops it. Those that unfold come first.
pub fn explain(recursions: &[Recursion]) -> String {
    let mut recursions = Vec::from_iter(recursions);
    recursions.sort_by_key(|recursion| match recursion.verdict {
        Verdict::Unfolds | Verdict::UnfoldsInPart(_) => 0,
        Verdict::Stopped(_) => 1,
        Verdict::Untried => 2,
    });
    let paragraphs = recursions.iter().map(|recursion| paragraph(recursion).join("\n  ") + "\n");
    paragraphs.collect()
}

fn place(span: &Span) -> String {
    format!("{}: {}", span.source.name, excerpt(span.text()))
}

fn paragraph(recursion: &Recursion) -> Vec<String> {
    let (verdict, obstacle) = match &recursion.verdict {
        Verdict::Unfolds => ("unfolds", None),
        Verdict::UnfoldsInPart(obstacle) => ("unfolds in part", Some(obstacle)),
        Verdict::Stopped(obstacle) => ("does not unfold, and runs step by step", Some(obstacle)),
        Verdict::Untried => ("has not run long enough to unfold", None),
    };
    let mut lines = vec![format!("{} {verdict}", recursion.name), place(&recursion.span)];
    if let Some(obstacle) = obstacle {
        if let Some(span) = &obstacle.span {
            lines.push(format!("stopped at {}", place(span)));
        }
        lines.push(format!("because {}", obstacle::reason(obstacle.cause)));
    }
    lines.extend(recursion.form.iter().map(form));
    lines.extend(recursion.folds.iter().map(|fold| match fold {
        Fold::Products => "every step runs, and large products are taken in a balanced tree".into(),
        _ => "every step runs, and its operands are regrouped".to_string(),
    }));
    lines.extend(recursion.ladders.iter().flat_map(ladder));
    lines.extend(recursion.period.map(|steps| {
        format!("its variables repeat every {steps} steps, and whole periods are skipped")
    }));
    lines
}

fn form(form: &Form) -> String {
    match form {
        Form::Step(rule) => step(rule),
        Form::Window { width, .. } => {
            format!("it keeps the last {width} results, and works up from the base cases")
        }
        Form::Specialised { variables } => {
            format!("with the lists of this call, it is a loop on {variables} variables")
        }
        Form::Accumulator(name) => {
            format!("it accumulates in {}", name.as_deref().unwrap_or("a variable"))
        }
        Form::FoldOverResult => "it accumulates over the result of the recursive call".into(),
    }
}

fn step(rule: &Rule) -> String {
    let moves = rule.parameters.iter().zip(&rule.arguments);
    let moves = moves.filter(|(name, value)| !value.is_var(name));
    let moves = Vec::from_iter(moves.map(|(name, value)| format!("{name} -> {}", write(value))));
    let mut text = format!("a step, while {}: {}", conjunction(&rule.guards), moves.join(", "));
    if !rule.outputs.iter().zip(&rule.results).all(|(output, result)| output.is_var(result)) {
        let results = rule.results.join(", ");
        text += &format!("; from the call's result {results} it returns {}", list(&rule.outputs));
    }
    text
}

fn ladder(ladder: &Ladder) -> Vec<String> {
    let methods = Vec::from_iter(ladder.methods.iter().map(Method::describe)).join("; ");
    let mut lines =
        vec![format!("it jumps while {}, by {methods}", conjunction(&ladder.conditions))];
    for (level, updates) in ladder.rungs.iter().enumerate() {
        let updates = updates.iter().map(|own| format!("{} -> {}", own.name, write(&own.value)));
        let steps = ladder.period << level;
        lines.push(format!("  {steps} at once: {}", Vec::from_iter(updates).join(", ")));
    }
    lines
}
