//! The operator table, and the directives that change it.

use super::Term;
use rru_ir::error::{Error, Result};
use rru_ir::sync::LazyLock;
use rru_ir::value::{Atom, Value};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Operator {
    pub fixity: Fixity,
    pub priority: u16,
    /// The highest priorities that the operands may have.
    pub left: u16,
    pub right: u16,
}

/// What text in double quotes reads as.
#[derive(Clone, Copy, Debug)]
pub(super) enum DoubleQuotes {
    Text,
    Atom,
    Chars,
    Codes,
}

/// A priority, a type, and names separated by spaces.
type Declarations = &'static [(u16, &'static str, &'static str)];

const STANDARD: Declarations = &[
    (1200, "xfx", ":- --> =>"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "dynamic discontiguous initialization meta_predicate module_transparent"),
    (1150, "fx", "multifile public table thread_initialization thread_local volatile"),
    (1105, "xfy", "|"),
    (1100, "xfy", ";"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (900, "fy", r"\+"),
    (800, "xfx", ":="),
    (700, "xfx", r"< = =.. =:= =< == =@= =\= > >= @< @=< @> @>= \= \== \=@= as is :< >:<"),
    (600, "xfy", ":"),
    (500, "yfx", r"+ - /\ \/"),
    (400, "yfx", "* / // << >> div mod rdiv rem xor"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", r"+ - \"),
    (1, "fx", "$"),
];

const CHR: Declarations = &[
    (1200, "xfx", "@"),
    (1190, "xfx", "pragma"),
    (1180, "xfx", "==> <=>"),
    (1150, "fx", "chr_constraint chr_declaration chr_preprocessor chr_type ?"),
    (1130, "xfx", "--->"),
    (1100, "xfx", r"\"),
    (500, "yfx", "#"),
];

/// Common words, so they are operators only in a file that asks for CHR.
const CHR_WORDS: Declarations = &[(1150, "fx", "constraints handler rules")];

const CLPFD: Declarations = &[
    (760, "yfx", "#<==>"),
    (750, "xfy", "#==>"),
    (750, "yfx", "#<=="),
    (740, "yfx", r"#\/"),
    (730, "yfx", r"#\"),
    (720, "yfx", r"#/\"),
    (710, "fy", r"#\"),
    (700, "xfx", r"#> #< #>= #=< #= #\= in ins in_set"),
    (450, "xfx", ".."),
];

const EXTENSIONS: Declarations = &[(1150, "fx", "associative")];

/// The operators in force. The default is what a plain program has.
#[derive(Clone, Debug)]
pub struct Operators {
    /// Not a hash table, which a leak checker takes for lost when a static holds it.
    table: Arc<BTreeMap<Atom, [Option<Operator>; 3]>>,
    pub(super) double_quotes: DoubleQuotes,
}

static PLAIN: LazyLock<Operators> = LazyLock::new(|| Operators::of(&[STANDARD]));
static IMPLIED: LazyLock<Operators> = LazyLock::new(|| Operators::of(&[CHR, CLPFD, EXTENSIONS]));

impl Default for Operators {
    fn default() -> Operators {
        PLAIN.clone()
    }
}

/// The declared operators, and with `implied` those of the libraries that were not asked for.
#[derive(Clone, Copy)]
pub(super) struct Syntax<'a> {
    pub declared: &'a Operators,
    pub implied: bool,
}

impl Syntax<'_> {
    pub fn get(self, name: &str, fixity: Fixity) -> Option<Operator> {
        let find = |operators: &Operators| operators.table.get(name)?[fixity as usize];
        find(self.declared).or_else(|| self.implied.then(|| find(&IMPLIED))?)
    }

    pub fn is_operator(self, name: &str) -> bool {
        let fixities = [Fixity::Prefix, Fixity::Infix, Fixity::Postfix];
        fixities.into_iter().any(|fixity| self.get(name, fixity).is_some())
    }
}

impl Operator {
    fn new(priority: u16, kind: &str) -> Option<Operator> {
        let fixity = match kind {
            "fx" | "fy" => Fixity::Prefix,
            "xfx" | "xfy" | "yfx" => Fixity::Infix,
            "xf" | "yf" => Fixity::Postfix,
            _ => return None,
        };
        let side = |associates: bool| priority.saturating_sub(u16::from(!associates));
        let (left, right) = (side(kind.starts_with('y')), side(kind.ends_with('y')));
        Some(Operator { fixity, priority, left, right })
    }
}

impl Operators {
    fn of(groups: &[Declarations]) -> Operators {
        let mut operators = Operators { table: Arc::default(), double_quotes: DoubleQuotes::Text };
        groups.iter().for_each(|group| operators.declare_all(group));
        operators
    }

    fn declare_all(&mut self, declarations: Declarations) {
        for &(priority, kind, names) in declarations {
            let operator = Operator::new(priority, kind).expect("a valid operator type");
            names.split(' ').for_each(|name| self.declare(name.into(), operator));
        }
    }

    /// A priority of 0 removes the operator.
    fn declare(&mut self, name: Atom, operator: Operator) {
        let slots = Arc::make_mut(&mut self.table).entry(name).or_default();
        slots[operator.fixity as usize] = (operator.priority > 0).then_some(operator);
    }

    /// Carries out those goals of a directive that change how the rest is read.
    pub(super) fn obey(&mut self, goals: &Term) -> Result<()> {
        for goal in goals.operands(",") {
            match goal.functor() {
                Some(("op", [priority, kind, names])) => self.op(priority, kind, names)?,
                Some(("module", [_, exports])) => {
                    for export in exports.as_list().unwrap_or_default() {
                        if let Some(("op", [priority, kind, names])) = export.functor() {
                            self.op(priority, kind, names)?;
                        }
                    }
                }
                Some(("use_module" | "ensure_loaded" | "reexport", [files, ..])) => {
                    one_or_many(files).iter().for_each(|file| self.import(file));
                }
                Some(("set_prolog_flag", [flag, value])) if word(flag) == "double_quotes" => {
                    self.double_quotes = match word(value) {
                        "string" => DoubleQuotes::Text,
                        "atom" => DoubleQuotes::Atom,
                        "chars" => DoubleQuotes::Chars,
                        "codes" => DoubleQuotes::Codes,
                        _ => return Err(expected("`string`, `atom`, `chars` or `codes`", value)),
                    };
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn import(&mut self, file: &Term) {
        let Some(("library", [path])) = file.functor() else { return };
        match path.operands("/").last().map(|name| word(name)) {
            Some("chr") => [CHR, CHR_WORDS].into_iter().for_each(|group| self.declare_all(group)),
            Some("clpfd" | "clpz") => self.declare_all(CLPFD),
            _ => {}
        }
    }

    fn op(&mut self, priority: &Term, kind: &Term, names: &Term) -> Result<()> {
        let level = priority.to_value().ok().as_ref().and_then(Value::as_int).cloned();
        let level = level.and_then(|level| level.to_u64()).filter(|level| *level <= 1200);
        let level = level.ok_or_else(|| expected("a priority from 0 to 1200", priority))?;
        let operator = Operator::new(level as u16, word(kind))
            .ok_or_else(|| expected("one of xfx, xfy, yfx, fy, fx, xf and yf", kind))?;
        for name in one_or_many(names) {
            let unqualified = match name.functor() {
                Some((":", [_, name])) => name,
                _ => name,
            };
            match unqualified.as_atom() {
                Some(atom) if &**atom != "," => self.declare(atom.clone(), operator),
                _ => return Err(expected("the name of an operator", name)),
            }
        }
        Ok(())
    }
}

fn one_or_many(term: &Term) -> &[Term] {
    term.as_list().unwrap_or(std::slice::from_ref(term))
}

/// The name of an atom, and nothing for any other term.
fn word(term: &Term) -> &str {
    term.as_atom().map_or("", |name| name)
}

fn expected(what: &str, found: &Term) -> Error {
    Error::program(format!("expected {what}")).at(&found.span)
}
