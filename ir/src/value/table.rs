//! The remembered answers of tabled functions.

use super::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The outputs of one call.
pub type Stored = SmallVec<[Value; 1]>;

/// The answers of one function, by its inputs.
pub type Table = FxHashMap<Box<[Value]>, Stored>;

/// The tables by key. Most calls have none, and pay one word for that.
pub type Tables = Option<Box<FxHashMap<usize, Table>>>;
