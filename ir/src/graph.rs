//! Which functions are recursive, and with which others.

use crate::program::{FuncId, Program};
use petgraph::graph::DiGraph;

/// The strongly connected components of the call graph.
pub struct Cycles {
    /// Callees come before their callers.
    pub components: Vec<Vec<FuncId>>,
    component_of: Vec<usize>,
    recursive: Vec<bool>,
}

impl Cycles {
    /// Follows the calls that reachable nodes make.
    pub fn of(program: &Program) -> Cycles {
        let callees: Vec<Vec<usize>> =
            program.functions.iter().map(|f| f.callees().map(FuncId::index).collect()).collect();
        let components = components(&callees);
        let mut component_of = vec![0; callees.len()];
        for (number, members) in components.iter().enumerate() {
            members.iter().for_each(|&member| component_of[member] = number);
        }
        let recursive = (callees.iter().zip(&component_of))
            .map(|(callees, &own)| callees.iter().any(|&callee| component_of[callee] == own))
            .collect();
        let ids = |members: Vec<usize>| members.into_iter().map(|i| FuncId(i as u32)).collect();
        Cycles { components: components.into_iter().map(ids).collect(), component_of, recursive }
    }

    /// Whether the function can call itself, directly or not.
    pub fn is_recursive(&self, id: FuncId) -> bool {
        self.recursive[id.index()]
    }

    /// Whether each function reaches the other, or they are the same.
    pub fn together(&self, a: FuncId, b: FuncId) -> bool {
        self.component_of[a.index()] == self.component_of[b.index()]
    }

    /// The function, and all that are [together](Cycles::together) with it.
    pub fn component(&self, id: FuncId) -> &[FuncId] {
        &self.components[self.component_of[id.index()]]
    }
}

/// The strongly connected components of a graph, each after those that it has edges to.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = edges.iter().map(|_| graph.add_node(())).collect();
    for (from, targets) in edges.iter().enumerate() {
        graph.extend_with_edges(targets.iter().map(|&to| (nodes[from], nodes[to])));
    }
    // Kosaraju's algorithm, because petgraph's Tarjan recurses on the length of a call chain.
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    components.map(|members| members.into_iter().map(|node| node.index()).collect()).collect()
}
