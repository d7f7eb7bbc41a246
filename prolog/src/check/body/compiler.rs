//! Drafts one function for each predicate and mode that is reached.

use super::{Builder, MAX_WORK, tables};
use crate::check::database::Database;
use crate::check::draft::Draft;
use crate::check::mode::{Mode, quoted};
use crate::check::predicate::{HostPredicate, Predicate};
use crate::check::usage::Use;
use crate::quota::Quota;
use rru_ir::error::Error;
use rru_ir::program::{Callee, FuncId, Function, Origin};
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;

/// The clauses in one function. The rest are in another, which it calls last.
const CHUNK: usize = 64;
/// The modes of one of the program's predicates that may be in progress, each inside the last.
const MAX_NESTED_MODES: usize = 48;
/// Work allowed for each byte of the source. Modes can double at each level of a recursion.
const WORK_PER_BYTE: usize = 64;

/// A draft without its nodes, and the function that it becomes.
const DRAFT_BYTES: usize = 1024;
/// The stack of one predicate that is being drafted.
const LEVEL_BYTES: usize = 8 << 10;

pub(in crate::check) struct Compiler<'d> {
    pub database: &'d Database,
    pub quota: &'d Quota<'d>,
    pub drafts: Vec<Draft>,
    by_name: FxHashMap<String, FuncId>,
    nesting: FxHashMap<*const Predicate, usize>,
    work_left: usize,
    missing: FxHashMap<(String, usize), Error>,
}

impl<'d> Compiler<'d> {
    pub fn new(database: &'d Database, quota: &'d Quota) -> Compiler<'d> {
        let (drafts, by_name, nesting, missing) = Default::default();
        let work_left = 2 * MAX_WORK + WORK_PER_BYTE * database.source_bytes;
        Compiler { database, quota, drafts, by_name, nesting, work_left, missing }
    }

    pub fn afford(&mut self, work: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left > 0 && self.quota.work(work).is_ok()
    }

    pub fn usage(&self, predicate: &Predicate, position: usize) -> Use {
        self.database.usage(predicate, position, self.quota)
    }

    /// Counts memory. Past the limit, the next step of work is not afforded.
    pub fn hold(&self, bytes: usize) {
        let _ = self.quota.take(bytes);
    }

    /// Finding the nearest name reads every name, so only the first few errors get a hint.
    pub fn missing(&mut self, name: &str, arity: usize) -> Error {
        let key = (name.to_string(), arity);
        if self.missing.len() * self.database.predicates.len() > 1 << 20 {
            let plain = || Error::program(format!("{name}/{arity} is unknown or not supported"));
            return self.missing.get(&key).cloned().unwrap_or_else(plain);
        }
        self.missing.entry(key).or_insert_with(|| self.database.missing(name, arity)).clone()
    }

    pub fn add(&mut self, draft: Draft) -> FuncId {
        self.hold(DRAFT_BYTES);
        self.drafts.push(draft);
        FuncId(self.drafts.len() as u32 - 1)
    }

    /// The function for a predicate in a mode. While it is being drafted it appears flawless.
    /// None if the predicate's modes grow without end.
    pub fn instance(&mut self, predicate: &'d Predicate, mode: &Mode) -> Option<FuncId> {
        let scope = if predicate.library { "library:" } else { "" };
        let name = format!("{scope}{}({})", quoted(&predicate.name), mode.text);
        if let Some(&id) = self.by_name.get(&name) {
            return Some(id);
        }
        let nesting = self.nesting.entry(predicate).or_default();
        if *nesting >= MAX_NESTED_MODES {
            return None;
        }
        *nesting += 1;
        self.hold(LEVEL_BYTES);
        let blank = |name: &str| Function::new(name.into(), mode.inputs, mode.outputs.len());
        let id = self.add(Draft::new(blank(&name)));
        self.by_name.insert(name.clone(), id);
        let mut origin = Origin {
            name: predicate.name.clone(),
            arity: predicate.arity,
            span: predicate.span.clone(),
            modes: mode.plain(),
            library: predicate.library,
            associative: predicate.associative.clone(),
            memoises: None,
        };
        let mut draft = if predicate.tabled {
            let mut rules = self.rules(predicate, mode, &format!("{name} untabled"));
            rules.function.origin = Some(origin.clone());
            let flaw = rules.flaw;
            let rules = self.add(rules);
            origin.memoises = Some(rules);
            Draft { flaw, ..self.memoise(blank(&name), rules, predicate) }
        } else {
            self.rules(predicate, mode, &name)
        };
        draft.function.origin = Some(origin);
        self.drafts[id.index()] = draft;
        *self.nesting.entry(predicate).or_default() -= 1;
        self.quota.release(LEVEL_BYTES);
        Some(id)
    }

    fn rules(&mut self, predicate: &'d Predicate, mode: &Mode, name: &str) -> Draft {
        let blank = |name: String| Function::new(name, mode.inputs, mode.outputs.len());
        if let Some(draft) = self.facts(blank(name.into()), predicate, mode) {
            return draft;
        }
        let mut rest = None;
        for (number, clauses) in predicate.clauses.chunks(CHUNK).enumerate().skip(1).rev() {
            let function = blank(format!("{name} from clause {}", number * CHUNK + 1));
            let draft = deep(|| Builder::new(self, function, mode).rules(predicate, clauses, rest));
            rest = Some(self.add(draft));
        }
        let clauses = &predicate.clauses[..predicate.clauses.len().min(CHUNK)];
        deep(|| Builder::new(self, blank(name.into()), mode).rules(predicate, clauses, rest))
    }

    /// The function that calls a host's routine.
    pub fn host(&mut self, host: &HostPredicate) -> FuncId {
        let (span, arity) = (&self.database.start, host.inputs + host.outputs);
        let mode = Mode::leading(host.inputs, arity, span);
        let name = format!("host:{}({})", quoted(&host.name), mode.text);
        if let Some(&id) = self.by_name.get(&name) {
            return id;
        }
        let blank = Function::new(name.clone(), host.inputs, host.outputs);
        let mut function = tables::forward(blank, Callee::Routine(host.routine.clone()));
        function.origin = Some(Origin {
            name: host.name.clone(),
            arity,
            span: span.clone(),
            modes: mode.plain(),
            library: true,
            associative: host.associative.then(|| span.clone()),
            memoises: None,
        });
        let id = self.add(Draft::new(function));
        self.by_name.insert(name, id);
        id
    }
}
