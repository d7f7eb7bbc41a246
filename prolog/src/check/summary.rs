//! What is remembered of how each predicate uses its arguments. `usage` works it out.

use rustc_hash::FxHashMap;

/// A predicate's address.
pub(super) type Owner = usize;
/// The position of an argument, or past those, a variable of one clause.
pub(super) type Slot = usize;

/// Two slots of one predicate that are unified or compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub slots: [Slot; 2],
    /// Unlike `=`, it cannot be what gives one of the two its value.
    pub is_test: bool,
}

/// What is known of one predicate.
#[derive(Default)]
pub(super) struct Summary {
    pub arity: usize,
    pub uses: Vec<u8>,
    /// The pairs in which both are arguments.
    pub pairs: Vec<Pair>,
}

pub(super) type Summaries = FxHashMap<Owner, Summary>;
