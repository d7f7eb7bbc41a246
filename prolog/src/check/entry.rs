//! A predicate as a function of its leading arguments.

use super::body::Compiler;
use super::database::Database;
use super::draft::Flaw;
use super::finish;
use super::mode::Mode;
use super::names::Target;
use super::predicate::Predicate;
use super::tree::Tree;
use rru_ir::error::{Error, Result};
use rru_ir::program::Program;

/// The most outputs that an entry named without its arity is looked for with.
const MAX_OUTPUTS: usize = 64;

impl Database {
    /// The program for a predicate whose first `inputs` arguments are given.
    pub fn entry(
        &self,
        name: Option<&str>,
        arity: Option<usize>,
        inputs: usize,
    ) -> Result<Program> {
        let (name, arity) = match (name, self.first.map(|index| &self.predicates[index])) {
            (Some(name), _) => (name, arity.map_or_else(|| self.arity_for(name, inputs), Ok)?),
            (None, Some(first)) => (&*first.name, first.arity),
            (None, None) => {
                return Err(Error::program(format!(
                    "{} defines no predicate",
                    self.start.source.name
                )));
            }
        };
        let quota = self.quota()?;
        let mut compiler = Compiler::new(self, &quota);
        let entry = match self.resolve(name, arity, false) {
            Target::Predicate(predicate) => {
                predicate.refusal.clone().map_or(Ok(()), Err)?;
                if inputs > arity {
                    let error = wrong_count(predicate, "has too few arguments for", inputs);
                    return Err(match self.predicates.iter().find(|other| other.arity > inputs) {
                        Some(other) => error.with_help(format!("did you mean the entry {other}?")),
                        None => error,
                    });
                }
                quota.take(arity * size_of::<Tree>())?;
                let mode = Mode::leading(inputs, arity, &predicate.span);
                let entry = compiler.instance(predicate, &mode).expect("no mode is in progress");
                quota.status()?;
                let lacks_input = match compiler.drafts[entry.index()].flaw {
                    None => false,
                    Some(Flaw::Tries | Flaw::Reads) => true,
                    Some(Flaw::Ignores) => inputs == 0,
                    Some(Flaw::Leaves | Flaw::Delays) => inputs + 1 < arity,
                };
                if lacks_input {
                    return Err(wrong_count(predicate, "needs more than", inputs));
                }
                entry
            }
            Target::Host(host) if host.inputs == inputs => compiler.host(host),
            Target::Missing => return Err(self.missing(name, arity)),
            _ => {
                return Err(Error::program(format!("{name}/{arity} cannot be this entry"))
                    .with_help("call it from a rule or from a query"));
            }
        };
        finish::program(compiler.drafts, entry, &quota)
    }

    /// The lowest arity that leaves an output, or else the highest.
    fn arity_for(&self, name: &str, inputs: usize) -> Result<usize> {
        let mut arities: Vec<usize> = self.named(name).map(|predicate| predicate.arity).collect();
        if arities.is_empty() {
            let exists =
                |&arity: &usize| !matches!(self.resolve(name, arity, false), Target::Missing);
            arities.extend((0..=inputs + MAX_OUTPUTS).filter(exists));
        }
        let with_output = arities.iter().filter(|&&arity| arity > inputs).min();
        with_output.or(arities.iter().max()).copied().ok_or_else(|| self.missing(name, inputs + 1))
    }
}

fn wrong_count(predicate: &Predicate, problem: &str, inputs: usize) -> Error {
    let plural = if inputs == 1 { "" } else { "s" };
    Error::program(format!("{predicate} {problem} {inputs} input{plural}"))
        .at(&predicate.span)
        .with_help("the inputs fill the leading arguments, and the rest are outputs")
}
