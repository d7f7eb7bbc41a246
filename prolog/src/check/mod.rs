//! From read terms to the IR: loading, modes, control, and what rru refuses.
//!
//! Each line imports only from the lines above it:
//!
//! | Modules | Job |
//! |---|---|
//! | `predicate`, `library`, `summary`, `database` | The clauses as they were written |
//! | `names`, `load`, `usage` | What a goal's name means, filing the clauses, and how arguments are used |
//! | `tree`, `mode`, `draft` | Terms, modes and functions during checking |
//! | `body` | Makes a draft of each predicate in each mode that is reached |
//! | `finish` | Turns the drafts into a program |
//! | `stall`, `inputs`, `entry`, `query`, `hints`, `plain`, `listing` | What a caller asks of a database |

mod body;
mod database;
mod draft;
mod entry;
mod finish;
mod hints;
mod inputs;
mod library;
mod listing;
mod load;
mod mode;
mod names;
mod plain;
mod predicate;
mod query;
mod stall;
mod summary;
#[cfg(test)]
mod tests;
mod tree;
mod usage;

pub use database::Database;
pub use inputs::{Inputs, evaluate_input};
pub use listing::{ListedPredicate, Listing};
pub use predicate::{HostPredicate, RuleKind};
pub use query::Query;
