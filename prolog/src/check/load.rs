//! Reads a file and those that it consults. Directives are noted, and goals are never run.

use super::database::Database;
use super::names;
use super::predicate::{Clause, Definition, HostPredicate, Indicator, Predicate, RuleKind};
use crate::quota::Quota;
use crate::syntax::{self, Operators, Reader, Term, TermKind};
use rru_ir::error::{Error, Result};
use rru_ir::meter::Limits;
use rru_ir::source::{Source, Span};
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_CONSULT_DEPTH: usize = 64;
/// A predicate, its entries in the tables, and its first vector of clauses.
const PREDICATE_BYTES: usize = 2 * size_of::<Predicate>() + 4 * size_of::<Clause>() + 128;

impl Database {
    /// `path` is where the text came from; without it, no other file can be consulted.
    pub fn load(
        name: &str,
        text: &[u8],
        path: Option<&Path>,
        hosts: &[HostPredicate],
        limits: &Limits,
    ) -> Result<Database> {
        let quota = Quota::new(limits);
        let source = syntax::decode(name, text, &quota)?;
        let mut database = Database {
            operators: Operators::default(),
            predicates: Vec::new(),
            by_name: FxHashMap::default(),
            first: None,
            hosts: hosts.to_vec(),
            preamble: Vec::new(),
            startup: Vec::new(),
            start: Span { source: source.clone(), start: 0, end: 0 },
            absent_file: None,
            source_bytes: 0,
            limits: limits.clone(),
            held_bytes: 0,
            summaries: Mutex::default(),
            table_numbers: Mutex::default(),
        };
        Loader::load(&mut database, source, path, &quota)?;
        database.held_bytes = quota.held_bytes();
        Ok(database)
    }
}

struct Loader<'d> {
    database: &'d mut Database,
    quota: &'d Quota<'d>,
    loaded: FxHashSet<PathBuf>,
    /// For each file, whether it is a module.
    modules: Vec<bool>,
    /// The file that each predicate's clauses came from.
    homes: FxHashMap<usize, usize>,
    multifile: FxHashSet<usize>,
    constraints: Vec<usize>,
    associative: Vec<(Indicator, Span)>,
}

#[derive(Clone, Copy)]
struct File<'p> {
    number: usize,
    depth: usize,
    path: Option<&'p Path>,
}

impl Loader<'_> {
    fn load(
        database: &mut Database,
        source: Arc<Source>,
        path: Option<&Path>,
        quota: &Quota,
    ) -> Result<()> {
        let mut loader = Loader {
            database,
            quota,
            loaded: path.and_then(|path| path.canonicalize().ok()).into_iter().collect(),
            modules: vec![false],
            homes: FxHashMap::default(),
            multifile: FxHashSet::default(),
            constraints: Vec::new(),
            associative: Vec::new(),
        };
        loader.read(source, File { number: 0, depth: 0, path })?;
        loader.finish()
    }

    fn read(&mut self, source: Arc<Source>, file: File) -> Result<()> {
        self.database.source_bytes += source.text.len();
        let mut reader = Reader::new(source);
        while let Some(term) = reader.next_clause(&mut self.database.operators, self.quota)? {
            let predicates = self.database.predicates.len();
            match term.functor() {
                Some((":-" | "?-", [goals])) => {
                    for goal in goals.operands(",") {
                        rru_ir::stack::deep(|| self.directive(goal, file))?;
                    }
                }
                _ => self.define(&term, file)?,
            }
            let new_predicates = self.database.predicates.len() - predicates;
            self.quota.take(size_of::<Clause>() + new_predicates * PREDICATE_BYTES)?;
        }
        Ok(())
    }

    fn define(&mut self, term: &Term, file: File) -> Result<()> {
        match Definition::of(term)? {
            Definition::Rule((name, arity), kind, clause) => {
                if matches!((&*name, arity), ("term_expansion" | "goal_expansion", 2 | 4)) {
                    return Err(unsupported(&format!("{name}/{arity}"), &clause.head.span));
                }
                if (&*name, arity) == (",", 2) {
                    return Err(Error::program("a clause cannot be a conjunction")
                        .at(&term.span)
                        .with_help(
                            "is there a comma in place of a full stop, or a missing `:-`?",
                        ));
                }
                // SWI-Prolog rejects such a clause and keeps its own definition.
                if !names::is_protected(&name, arity) {
                    let index = self.claim((name, arity), &term.span, file);
                    self.database.predicates[index].add(kind, *clause);
                }
            }
            Definition::Refused(heads, error) => {
                for head in heads {
                    let index = self.claim(head, &term.span, file);
                    self.database.predicates[index].refusal.get_or_insert_with(|| error.clone());
                }
            }
        }
        Ok(())
    }

    fn declare(&mut self, indicator: Indicator, span: &Span) -> usize {
        let Database { predicates, by_name, .. } = &mut *self.database;
        let namesakes = by_name.entry(indicator.0.clone()).or_default();
        match namesakes.binary_search_by_key(&indicator.1, |&index| predicates[index].arity) {
            Ok(place) => namesakes[place],
            Err(place) => {
                namesakes.insert(place, predicates.len());
                predicates.push(Predicate::new(indicator, span.clone()));
                predicates.len() - 1
            }
        }
    }

    /// Readies a predicate for a clause from this file, which replaces those from another.
    fn claim(&mut self, indicator: Indicator, span: &Span, file: File) -> usize {
        let index = self.declare(indicator, span);
        if file.number == 0 {
            self.database.first.get_or_insert(index);
        }
        let home = self.homes.insert(index, file.number).unwrap_or(file.number);
        if home != file.number && !self.multifile.contains(&index) {
            let predicate = &mut self.database.predicates[index];
            predicate.clauses.clear();
            predicate.refusal = (self.modules[home] || self.modules[file.number]).then(|| {
                Error::program(format!("{predicate} is defined in two modules"))
                    .at(span)
                    .with_help("all files share one name space: rename one of the two")
            });
        }
        index
    }

    fn directive(&mut self, goal: &Term, file: File) -> Result<()> {
        if goal.as_list().is_some() {
            return self.consult(goal, file, false);
        }
        let Some((name, args)) = goal.functor() else { return Ok(()) };
        match (name, args) {
            ("module", [_, exports]) => {
                self.modules[file.number] = true;
                let is_op = |term: &&Term| matches!(term.functor(), Some(("op", [_, _, _])));
                self.database.preamble.extend(items(exports).into_iter().filter(is_op).cloned());
            }
            ("use_module" | "ensure_loaded" | "reexport", [spec, ..])
                if matches!(spec.functor(), Some(("library", [_]))) =>
            {
                self.database.preamble.push(goal.clone());
            }
            (
                "consult" | "use_module" | "ensure_loaded" | "reexport" | "load_files",
                [spec, ..],
            ) => {
                self.consult(spec, file, false)?;
            }
            ("include", [spec]) => self.consult(spec, file, true)?,
            ("set_prolog_flag", [flag, value]) if changes_arithmetic(flag, value) => {
                return Err(unsupported(&format!("the flag {}", flag.span.text()), &goal.span));
            }
            ("op", [_, _, _]) | ("set_prolog_flag", [_, _]) => {
                self.database.preamble.push(goal.clone());
            }
            ("if", [_]) => return Err(unsupported("conditional compilation", &goal.span)),
            ("dynamic" | "table" | "multifile" | "chr_constraint", [specs]) => {
                for spec in items(specs) {
                    let Some((indicator, span)) = declared(spec) else { continue };
                    let index = self.declare(indicator, span);
                    match name {
                        "table"
                            if !matches!(
                                spec.functor(),
                                Some(("/" | "//" | "as" | ":", _) | (_, []))
                            ) =>
                        {
                            self.database.predicates[index].refusal =
                                Some(unsupported("mode-directed tabling", span));
                        }
                        "dynamic" => self.database.predicates[index].dynamic = true,
                        "table" => self.database.predicates[index].tabled = true,
                        "multifile" => _ = self.multifile.insert(index),
                        _ => self.constraints.push(index),
                    }
                }
            }
            ("associative", [specs]) => {
                for spec in items(specs) {
                    let Some((indicator @ (_, 3), _)) = declared(spec) else {
                        let message = "an associative predicate has two inputs and one output";
                        let help = "write `:- associative(name/3).`";
                        return Err(Error::program(message).at(&spec.span).with_help(help));
                    };
                    self.associative.push((indicator, goal.span.clone()));
                }
            }
            ("discontiguous" | "chr_option" | "chr_type" | "style_check" | "encoding", _) => {}
            _ => self.database.startup.push(goal.clone()),
        }
        Ok(())
    }

    fn consult(&mut self, specs: &Term, from: File, include: bool) -> Result<()> {
        for spec in items(specs) {
            let Some(name) = file_name(spec) else { continue };
            let cannot = |cause: &dyn std::fmt::Display| {
                Error::program(format!("cannot consult {name}: {cause}")).at(&spec.span)
            };
            let beside = |name: String| Some(from.path?.with_file_name(name));
            let mut candidates =
                [format!("{name}.pl"), name.clone()].into_iter().filter_map(beside);
            let Some(path) = &candidates.find(|path| path.is_file()) else {
                // As in SWI-Prolog, this matters only to a call of something that the file defines.
                self.database
                    .absent_file
                    .get_or_insert_with(|| format!("{name}, consulted at {}", spec.span));
                continue;
            };
            if !self.loaded.insert(path.canonicalize().map_err(|error| cannot(&error))?) {
                continue;
            }
            if from.depth == MAX_CONSULT_DEPTH {
                return Err(cannot(&format!("files nest more than {MAX_CONSULT_DEPTH} deep")));
            }
            let bytes =
                syntax::read_file(path, &self.database.limits).map_err(|error| cannot(&error))?;
            let number = if include { from.number } else { self.modules.len() };
            self.modules.push(false);
            let source = syntax::decode(&path.to_string_lossy(), &bytes, self.quota)?;
            self.read(source, File { number, depth: from.depth + 1, path: Some(path) })?;
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let database = self.database;
        for index in self.constraints {
            let predicate = &mut database.predicates[index];
            if predicate.kind != RuleKind::Chr && predicate.refusal.is_none() {
                let message = format!("the constraint {predicate} has no CHR rule");
                let help = "there is no constraint store: a rule must take each call";
                predicate.refusal =
                    Some(Error::program(message).at(&predicate.span).with_help(help));
            }
        }
        for ((name, arity), span) in self.associative {
            if let Some(index) = database.position(&name, arity) {
                database.predicates[index].associative = Some(span);
            } else if let Some(host) = database.hosts.iter_mut().find(|h| h.is(&name, arity)) {
                host.associative = true;
            } else if matches!(database.resolve(&name, arity, false), names::Target::Missing) {
                return Err(database.missing(&name, arity).at(&span));
            }
        }
        if let Some(change) = startup_change(database) {
            for predicate in database.predicates.iter_mut().filter(|p| p.dynamic) {
                let message =
                    format!("{predicate} is dynamic, and a directive may assert or retract it");
                let help = "directives are not run: write the clauses in the file";
                let error = Error::program(message).at(&change).with_help(help);
                predicate.refusal.get_or_insert(error);
            }
        }
        Ok(())
    }
}

/// The place of an assert or a retract that loading the file in SWI-Prolog might run.
fn startup_change(database: &Database) -> Option<Span> {
    let mut pending: Vec<&Term> = database.startup.iter().collect();
    let mut seen = FxHashSet::default();
    while let Some(goal) = pending.pop() {
        for term in goal.subterms() {
            let Some((name, _)) = term.functor() else { continue };
            if names::changes_clauses(name) {
                return Some(term.span.clone());
            }
            if seen.insert(name) {
                let clauses = database.named(name).flat_map(|predicate| &predicate.clauses);
                pending.extend(clauses.flat_map(|clause| clause.goals()));
            }
        }
    }
    None
}

fn unsupported(feature: &str, span: &Span) -> Error {
    Error::program(format!("{feature} is not supported")).at(span)
}

fn changes_arithmetic(flag: &Term, value: &Term) -> bool {
    let (Some(flag), Some(value)) = (flag.as_atom(), value.as_atom()) else { return false };
    match &**flag {
        "prefer_rationals" | "iso" => &**value == "true",
        "float_overflow" | "float_zero_div" | "float_undefined" => &**value != "error",
        "float_rounding" => &**value != "to_nearest",
        _ => false,
    }
}

/// The members of a list or of a sequence with commas.
fn items(term: &Term) -> Vec<&Term> {
    term.as_list().map_or_else(|| term.operands(","), |items| items.iter().collect())
}

/// The predicate in `name/2`, `name//0` or `name(+int, ?int)`.
fn declared(spec: &Term) -> Option<(Indicator, &Span)> {
    let indicator = match spec.functor()? {
        ("as", [spec, _]) | (":", [_, spec]) => return rru_ir::stack::deep(|| declared(spec)),
        (slash @ ("/" | "//"), [name, arity]) => {
            let arity = u32::try_from(arity.to_value().ok()?.as_int()?.to_u64()?).ok()? as usize;
            (name.as_atom()?.clone(), if slash == "/" { arity } else { arity + 2 })
        }
        (name, args) => (name.into(), args.len()),
    };
    Some((indicator, &spec.span))
}

/// The path in `name`, `"name"` or `folder/name`; none for `library(name)`.
fn file_name(spec: &Term) -> Option<String> {
    let parts = spec.operands("/").into_iter().map(|part| match &part.kind {
        TermKind::Atomic(Value::Atom(name) | Value::Text(name)) => Some(&**name),
        _ => None,
    });
    Some(parts.collect::<Option<Vec<_>>>()?.join("/"))
}
