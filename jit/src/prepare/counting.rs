//! Turns a recursion that only counts on its way back, such as a length or a number of steps, into
//! a loop that counts on its way down.

use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Program, Rvalue, Test, Type, Var};

/// Past this count the original takes over, so that an endless recursion still runs out of memory.
const MAX_COUNT: i64 = if cfg!(test) { 3 } else { 1 << 26 };

pub fn count_downward(program: &mut Program) {
    for id in program.ids() {
        let original = program.function(id);
        let [looping, plain, adding] =
            [0, 1, 2].map(|n| FuncId(program.functions.len() as u32 + n));
        let adder = adder(original, id, adding);
        let Some(accumulating) =
            accumulating(original, id, [looping, plain], adder.as_ref().map(|_| adding))
        else {
            continue;
        };
        let mut copy = original.clone();
        for node in &mut copy.nodes {
            if let Node::Call { callee: Callee::Function(callee), .. } = node
                && *callee == id
            {
                *callee = plain;
            }
        }
        let mut starter = Function::new(original.name.clone(), original.inputs, 1);
        let args = (0..original.inputs as u32).map(|input| Var(input).into()).chain([0.into()]);
        let call = tail_call(&mut starter, looping, args.collect());
        starter.entry = starter.add_node(call);
        program.functions[id.index()] = starter;
        program.functions.extend([accumulating, copy].into_iter().chain(adder));
    }
}

/// What a call's continuation adds to its one result before it returns that.
fn addend(function: &Function, call: &Node) -> Option<i64> {
    let Node::Call { results, ok, fail, .. } = call else { return None };
    let Node::Let { var, value: Rvalue::Binary(BinaryOp::Add, a, b), next, .. } =
        function.node(*ok)
    else {
        return function.is_tail_call(call).then_some(0);
    };
    let ((Operand::Var(result), Operand::Const(addend))
    | (Operand::Const(addend), Operand::Var(result))) = (a, b)
    else {
        return None;
    };
    let returns = matches!(function.node(*next), Node::Return(sum) if *sum == [(*var).into()]);
    let passes_on = *results == [*result] && matches!(function.node(*fail), Node::Fail);
    addend.as_int()?.to_i64().filter(|&addend| addend > 0 && returns && passes_on)
}

/// If the recursion always counts by one amount, the function that takes a value that may
/// not be an integer and a count, and makes those additions one at a time.
fn adder(original: &Function, id: FuncId, own: FuncId) -> Option<Function> {
    let calls = original.nodes.iter().filter(|node| node.called() == Some(id));
    let mut counting =
        calls.filter_map(|call| Some((addend(original, call).filter(|&n| n > 0)?, call)));
    let (amount, first) = counting.next()?;
    let Node::Let { span, .. } = original.node(first.successors()[0]) else { return None };
    counting.all(|(other, _)| other == amount).then_some(())?;
    let mut function = Function::new(format!("{} adding", original.name), 2, 1);
    let (value, count, sum, left) =
        (Var(0), Var(1), function.add_var(None), function.add_var(None));
    let again = tail_call(&mut function, own, vec![sum.into(), left.into()]);
    let mut next = function.add_node(again);
    for (var, op, from) in [(left, BinaryOp::Sub, count), (sum, BinaryOp::Add, value)] {
        let value = Rvalue::Binary(op, from.into(), amount.into());
        next = function.add_node(Node::Let { var, value, span: span.clone(), next });
    }
    let (yes, no) = (
        function.add_node(Node::Tick { counted: false, next }),
        function.add_node(Node::Return(vec![value.into()])),
    );
    let test = Test::Arithmetic(Comparison::Gt, count.into(), 0.into());
    function.entry = function.add_node(Node::Branch { test, span: None, yes, no });
    Some(function)
}

/// The function with the count so far as a last input. Without an adder its base cases must be
/// integer constants, because only on integers can the additions be reordered.
fn accumulating(
    original: &Function,
    id: FuncId,
    [looping, plain]: [FuncId; 2],
    adder: Option<FuncId>,
) -> Option<Function> {
    let is_recursive = |node: &Node| node.called() == Some(id);
    let counts = |node: &Node| is_recursive(node) && addend(original, node).is_some_and(|n| n > 0);
    if original.outputs != 1 || !original.nodes.iter().any(counts) {
        return None;
    }
    let mut function = original.clone();
    // The variable that has the new input's place moves to the end.
    let (count, moved) = (Var(function.inputs as u32), function.add_var(None));
    function.inputs += 1;
    for node in &mut function.nodes {
        node.rename(|var| *var = if *var == count { moved } else { *var });
    }
    let mut reached = vec![false; function.nodes.len()];
    reached[function.entry.index()] = true;
    for site in original.order() {
        let node = function.node(site).clone();
        function.nodes[site.index()] = match node {
            _ if !reached[site.index()] => continue,
            Node::Call { ref args, .. } if is_recursive(&node) => {
                let (addend, sum) =
                    (addend(original, original.node(site))?, function.add_var(None));
                let again = tail_call(&mut function, looping, [&args[..], &[sum.into()]].concat());
                let result = function.add_var(None);
                let ok = returning_sum(&mut function, result.into(), sum, adder);
                let (ok, fail) = (function.add_node(ok), function.add_node(Node::Fail));
                let (callee, args, results) = (Callee::Function(plain), args.clone(), vec![result]);
                let no =
                    function.add_node(Node::Call { callee, args, results, span: None, ok, fail });
                let test = Test::Arithmetic(Comparison::Le, sum.into(), MAX_COUNT.into());
                let yes = function.add_node(again);
                let next = function.add_node(Node::Branch { test, span: None, yes, no });
                let value = Rvalue::Binary(BinaryOp::Add, count.into(), addend.into());
                Node::Let { var: sum, value, span: None, next }
            }
            Node::Return(values) => {
                let is_integer =
                    matches!(&values[0], Operand::Const(value) if value.as_int().is_some());
                (is_integer || adder.is_some()).then_some(())?;
                returning_sum(
                    &mut function,
                    values[0].clone(),
                    count,
                    adder.filter(|_| !is_integer),
                )
            }
            _ => {
                node.successors().iter().for_each(|next| reached[next.index()] = true);
                continue;
            }
        };
    }
    Some(function)
}

/// Without an adder, the value must be an integer.
fn returning_sum(
    function: &mut Function,
    value: Operand,
    count: Var,
    adder: Option<FuncId>,
) -> Node {
    let var = function.add_var(None);
    let next = function.add_node(Node::Return(vec![var.into()]));
    let sum = Rvalue::Binary(BinaryOp::Add, value.clone(), count.into());
    let at_once = Node::Let { var, value: sum, span: None, next };
    let Some(adder) = adder else { return at_once };
    let one_by_one = tail_call(function, adder, vec![value.clone(), count.into()]);
    let (yes, no) = (function.add_node(at_once), function.add_node(one_by_one));
    Node::Branch { test: Test::Is(Type::Integer, value), span: None, yes, no }
}

fn tail_call(function: &mut Function, callee: FuncId, args: Vec<Operand>) -> Node {
    let result = function.add_var(None);
    let ok = function.add_node(Node::Return(vec![result.into()]));
    let (callee, fail) = (Callee::Function(callee), function.add_node(Node::Fail));
    Node::Call { callee, args, results: vec![result], span: None, ok, fail }
}
