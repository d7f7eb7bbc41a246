//! What each function may do to arrays, itself or through what it calls.
//!
//! A rewrite that only jumps over steps which ran on symbols needs none of this: symbols follow no
//! route that touches an array of which they were not told. It matters where a rewrite makes the real
//! code run less often, more often or in another order.
//!
//! | Rewrite | If the recursion may change arrays |
//! |---|---|
//! | `share` | A call is shared only if neither its arguments nor its results can hold one. |
//! | `descents` | A replay must meet the known call just once, and follow no ascent. |
//! | `folds` | Only arithmetic on integers is deferred, which cannot fail late. |
//! | `period` | The arrays that a step can reach must come back too. |
//! | `deferred` | Only a loop may jump on arrays. Any other recursion gets an ascent or a window. |
//!
//! An effect is only a bound. A front end whose `+` may join two lists gives one to nearly every
//! function, so no rewrite is refused for that alone.

use rru_ir::graph::Cycles;
use rru_ir::program::{ArrayOp, Callee, FuncId, Node, Program};

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    None,
    /// While such a function runs no array changes, so it is as good as pure.
    Reads,
    /// It may change an array or make one.
    Changes,
}

/// The effect of each function of a program.
pub struct Effects(Vec<Effect>);

impl Effects {
    pub fn of(program: &Program, cycles: &Cycles) -> Effects {
        let mut effects = Effects(vec![Effect::None; program.functions.len()]);
        // Callees come first, and the functions of a cycle have all its effects.
        for members in &cycles.components {
            let mut most = Effect::None;
            for function in members.iter().map(|&id| program.function(id)) {
                let nodes = function.order().into_iter().map(|id| function.node(id));
                most = nodes.map(|node| effects.of_node(node)).fold(most, Effect::max);
            }
            members.iter().for_each(|id| effects.0[id.index()] = most);
        }
        effects
    }

    pub fn of_function(&self, id: FuncId) -> Effect {
        self.0[id.index()]
    }

    fn of_node(&self, node: &Node) -> Effect {
        use ArrayOp::*;
        match node {
            Node::Call { callee: Callee::Function(id), .. } => self.of_function(*id),
            Node::Call { callee: Callee::Array(Length | Get | Freeze), .. } => Effect::Reads,
            Node::Call { callee: Callee::Array(New | Set | Push | Pop), .. } => Effect::Changes,
            _ => Effect::None,
        }
    }
}
