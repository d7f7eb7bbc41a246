//! Makes a program of the IR from the tuples that `rru/_front/ir.py` writes.

use crate::dialect::PythonDialect;
use crate::exception::raise;
use crate::import::Importer;
use crate::routines::{Builtin, Raise};
use pyo3::exceptions::PySystemError;
use pyo3::prelude::*;
use pyo3::types::PyString;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::builder::Builder;
use rru_ir::memo::{Lookup, Store};
use rru_ir::program::{
    ArrayOp, Callee, FuncId, Function, Node, NodeId, Operand, Origin, Program, Rvalue, Test, Type,
    Var,
};
use rru_ir::source::{Source, Span};
use rru_ir::value::{Shape, Value};
use rru_ir::verify::verify;
use std::fmt::Debug;
use std::sync::Arc;

const TYPES: &[Type] = &[Type::Integer, Type::Float, Type::Array];

/// An `ir.Function`.
#[derive(FromPyObject)]
pub struct Written<'py> {
    title: String,
    site: usize,
    is_library: bool,
    /// The function whose answers this one remembers. It then has no nodes of its own.
    memoises: Option<u32>,
    inputs: usize,
    outputs: usize,
    variables: Vec<Option<String>>,
    /// The first is the entry.
    nodes: Vec<WrittenNode<'py>>,
}

/// An `ir.Node`: its kind, a detail, its operands, the variables that it assigns, its site, its edges.
#[derive(FromPyObject)]
struct WrittenNode<'py>(String, String, Vec<Bound<'py, PyAny>>, Vec<u32>, usize, Vec<u32>);

/// The first function is the entry. A site is the name of a place, and the text there.
pub fn assemble(functions: Vec<Written>, sites: Vec<(String, String)>) -> PyResult<Program> {
    let span = |(name, text): (String, String)| Span {
        start: 0,
        end: text.len() as u32,
        source: Arc::new(Source { name, text }),
    };
    let spans: Vec<Span> = sites.into_iter().map(span).collect();
    let functions = functions.iter().enumerate().map(|(id, own)| function(id, own, &spans));
    let functions = functions.collect::<PyResult<_>>()?;
    let program = Program { functions, entry: FuncId(0), dialect: &PythonDialect };
    verify(&program).map_err(malformed)?;
    Ok(program)
}

fn malformed(fault: String) -> PyErr {
    PySystemError::new_err(format!("rru made a malformed program; please report it: {fault}"))
}

fn function(id: usize, written: &Written, spans: &[Span]) -> PyResult<Function> {
    let &Written { inputs, outputs, .. } = written;
    let mut builder = Builder::new(format!("{} #{id}", written.title), inputs, outputs);
    builder.function.vars =
        written.variables.iter().map(|name| name.as_deref().map(Into::into)).collect();
    builder.function.origin = Some(Origin {
        name: written.title.as_str().into(),
        arity: inputs + outputs,
        span: spans[written.site].clone(),
        modes: Some((0..inputs + outputs).map(|index| index < inputs).collect()),
        library: written.is_library,
        associative: None,
        memoises: written.memoises.map(FuncId),
    });
    if let Some(worker) = written.memoises {
        remember(&mut builder, id, FuncId(worker));
        return Ok(builder.finish());
    }
    let labels: Vec<NodeId> = written.nodes.iter().map(|_| builder.label()).collect();
    builder.goto(labels[0]);
    for (written, &label) in written.nodes.iter().zip(&labels) {
        let edges: Vec<NodeId> = written.5.iter().map(|&edge| labels[edge as usize]).collect();
        builder.at = label;
        match &written.0[..] {
            "goto" => builder.goto(edges[0]),
            _ => builder.put(node(written, &edges, spans)?),
        }
    }
    Ok(builder.finish())
}

/// Calls the worker once for each input.
fn remember(builder: &mut Builder, table: usize, worker: FuncId) {
    let inputs = builder.inputs();
    let outputs = builder.function.outputs;
    let lookup = Callee::Routine(Arc::new(Lookup::new(table)));
    let (known, unknown) = builder.call(lookup, inputs.clone(), outputs);
    builder.put(Node::Return(known));
    builder.at = unknown;
    let (results, _) = builder.call(worker, inputs.clone(), outputs);
    let store = Callee::Routine(Arc::new(Store::new(table, inputs.len())));
    builder.call(store, [&inputs[..], &results].concat(), 0);
    builder.put(Node::Return(results));
}

fn node(written: &WrittenNode, edges: &[NodeId], spans: &[Span]) -> PyResult<Node> {
    let WrittenNode(kind, detail, operands, assigned, site, _) = written;
    let args = operands.iter().map(operand).collect::<PyResult<Vec<_>>>()?;
    let vars: Vec<Var> = assigned.iter().map(|&var| Var(var)).collect();
    let span = || Some(spans[*site].clone());
    let arg = |index: usize| args[index].clone();
    let assign = |value| Node::Let { var: vars[0], value, span: span(), next: edges[0] };
    let branch = |test| Node::Branch { test, span: span(), yes: edges[0], no: edges[1] };
    let call = |callee| Node::Call {
        callee,
        args: args.clone(),
        results: vars.clone(),
        span: span(),
        ok: edges[0],
        fail: edges[1],
    };
    let shape = |arity| Shape::Compound(detail.as_str().into(), arity);
    let (class, message) = detail.split_once(": ").unwrap_or((detail, ""));
    Ok(match &kind[..] {
        "copy" => assign(Rvalue::Copy(arg(0))),
        "build" => assign(Rvalue::Build(shape(args.len()), args.clone())),
        "unary" => assign(Rvalue::Unary(named(UnaryOp::ALL, detail)?, arg(0))),
        "binary" => assign(Rvalue::Binary(named(BinaryOp::ALL, detail)?, arg(0), arg(1))),
        "compare" => branch(Test::Arithmetic(named(Comparison::ALL, detail)?, arg(0), arg(1))),
        "same" => branch(Test::Order(Comparison::Eq, arg(0), arg(1))),
        "is" => branch(Test::Is(named(TYPES, detail)?, arg(0))),
        "is_term" => branch(Test::Is(Type::Compound, arg(0))),
        "unpack" => Node::Unpack {
            value: arg(0),
            shape: shape(vars.len()),
            fields: vars.clone(),
            yes: edges[0],
            no: edges[1],
        },
        "call" => call(Callee::Function(FuncId(detail.parse()?))),
        "array" => call(named(&ArrayOp::ALL, detail)?.into()),
        "builtin" => {
            let builtin = Builtin::named(detail).ok_or_else(|| malformed(detail.clone()))?;
            call(Callee::Routine(Arc::new(builtin)))
        }
        "raise_with" => {
            call(Callee::Routine(Arc::new(Raise { class: class.into(), message: message.into() })))
        }
        "raise" => Node::Raise(raise(class, message).at(&span())),
        "return" => Node::Return(args.clone()),
        "fail" => Node::Fail,
        _ => return Err(malformed(kind.clone())),
    })
}

fn named<T: Copy + Debug>(all: &[T], name: &str) -> PyResult<T> {
    let found = all.iter().find(|item| format!("{item:?}") == name);
    found.copied().ok_or_else(|| malformed(name.into()))
}

/// A variable's number, or a tuple that holds a constant. A string is an atom.
fn operand(written: &Bound<'_, PyAny>) -> PyResult<Operand> {
    if let Ok(var) = written.extract() {
        return Ok(Var(var).into());
    }
    let constant = written.get_item(0)?;
    Ok(Operand::Const(match constant.cast::<PyString>() {
        Ok(name) => Value::atom(&name.to_cow()?),
        Err(_) => Importer::default().import(&constant)?.0,
    }))
}
