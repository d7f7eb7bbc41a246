//! The text of `--explain`.

use super::formula::{arguments, write};
use super::obstacle::cause_and_help;
use rru_ir::report::{Fold, Form, Ladder, Method, Obstacle, Recursion, Rule, Verdict};
use rru_ir::source::excerpt;

/// For each recursion: how it unfolds, or what stops it.
pub fn explain(recursions: &[Recursion]) -> String {
    if recursions.is_empty() {
        return "no recursive predicate is reached\n".into();
    }
    recursions.iter().map(|recursion| lines(recursion).join("\n  ") + "\n").collect()
}

fn lines(recursion: &Recursion) -> Vec<String> {
    let Recursion { name, arity, verdict, form, folds, ladders, .. } = recursion;
    let (headline, obstacle) = match verdict {
        Verdict::Unfolds => ("unfolds", None),
        Verdict::UnfoldsInPart(obstacle) => {
            ("unfolds in part, and runs other steps one at a time", Some(obstacle))
        }
        Verdict::Stopped(obstacle) => {
            ("does not unfold, and runs one step at a time", Some(obstacle))
        }
        Verdict::Untried => ("has not yet run deep enough to unfold", None),
    };
    let mut lines = vec![format!("{name}/{arity} {headline}")];
    lines.extend(form.iter().map(|form| format!("normal form: {}", normal_form(name, form))));
    lines.extend(folds.iter().flat_map(fold));
    lines.extend(ladders.iter().flat_map(ladder));
    if let Some(steps) = recursion.period {
        lines.push(format!("domain: a state that repeats, with a period of {steps}"));
        lines.push(
            "steps run until the state comes back; a skip over whole periods is one application, \
             and needs no rung"
                .into(),
        );
    }
    if let Some(Obstacle { cause, span }) = obstacle {
        let span = span.as_ref().unwrap_or(&recursion.span);
        let (cause, help) = cause_and_help(*cause);
        lines.push(format!("at {span}: {}", excerpt(span.text())));
        lines.push(format!("cause: {cause}"));
        lines.push(format!("help: {help}"));
    }
    lines
}

fn normal_form(name: &str, form: &Form) -> String {
    match form {
        Form::Step(rule) => step(name, rule),
        Form::Window { width, moves } => {
            let moves = Vec::from_iter(moves.iter().map(|(name, by)| format!("{name} by {by}")));
            let moves = moves.join(", ");
            format!("a window of the last {width} results, moved up from the base cases ({moves})")
        }
        Form::Specialised { variables } => {
            format!("a loop on {variables} variables, for the lists and lengths of the latest call")
        }
        Form::Accumulator(name) => {
            format!("a fold that accumulates in {}", name.as_deref().unwrap_or("an argument"))
        }
        Form::FoldOverResult => "a fold over the result of the next step".into(),
    }
}

fn step(name: &str, rule: &Rule) -> String {
    let head = format!("{name}({})", rule.parameters.join(", "));
    let guard = Vec::from_iter(rule.guards.iter().map(write)).join(", ");
    let mut text = format!("{head} <=> {guard} | {name}({})", arguments(&rule.arguments));
    if !rule.outputs.iter().zip(&rule.results).all(|(output, result)| output.is_var(result)) {
        text += &format!(" -> {}, giving {}", rule.results.join(", "), arguments(&rule.outputs));
    }
    text
}

fn fold(fold: &Fold) -> [String; 2] {
    let (domain, method) = match fold {
        Fold::Appends => (
            "list segments".into(),
            "each step runs, and its elements are gathered with no copy of the list so far",
        ),
        Fold::Products => (
            "balanced products".into(),
            "each step runs; once the value is large, its products and sums are composed in a \
             balanced tree",
        ),
        Fold::Declared(name) => (
            format!("balanced applications of {name}/3"),
            "each step runs; once the value outgrows its operands, they are combined with each \
             other in a balanced tree",
        ),
    };
    [format!("domain: {domain}"), method.into()]
}

fn ladder(ladder: &Ladder) -> Vec<String> {
    let conditions = Vec::from_iter(ladder.conditions.iter().map(write)).join(", ");
    let mut lines = vec![format!("ladder while {conditions}")];
    if ladder.period > 1 {
        lines.push(format!("  a cycle is {} steps", ladder.period));
    }
    let methods = Vec::from_iter(ladder.methods.iter().map(Method::describe));
    lines.push(format!("  domain: {}", methods.join("; ")));
    for (level, updates) in ladder.rungs.iter().enumerate() {
        let updates =
            updates.iter().map(|update| format!("{}' = {}", update.name, write(&update.value)));
        lines.push(format!("  r_{level}: {}", Vec::from_iter(updates).join(", ")));
    }
    if ladder.rungs.is_empty() {
        lines.push("  a jump is one application, and needs no rung".into());
    }
    lines
}
