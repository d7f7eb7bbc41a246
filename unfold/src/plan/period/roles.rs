//! Which arguments of a loop are its state, and which only count or add up.
//!
//! An argument is a *sum* if each step passes on its value plus something that does not depend on
//! it, and otherwise only compares it or takes a remainder of it. This is proved by following it
//! through the nodes, so the rest of the step may be anything at all.
//!
//! Take a period that brings the state back and adds D to a sum. Start it again, with the sum
//! greater by D. Every remainder is the same if its modulus divides D, and the two sides of every
//! comparison are further apart by a fixed multiple of D. So until a comparison turns, the period
//! takes the same routes, meets no error, and adds D again.

use super::body::Body;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::builder::Builder;
use rru_ir::int::Int;
use rru_ir::program::{Node, NodeId, Operand, Rvalue, Test, Var};

const MAX_SITES: usize = 32;

pub struct Roles {
    /// The arguments that must come back.
    pub state: Vec<usize>,
    pub sums: Vec<Sum>,
    /// The nodes that compare a sum, or add to it what may not be an integer.
    pub sites: Vec<NodeId>,
}

#[derive(Clone)]
pub struct Sum {
    pub input: usize,
    /// The modulus by which it is itself reduced. Then nothing else reads it.
    pub modulus: Option<Operand>,
    /// The moduli under which the step reads it.
    read_under: Vec<Operand>,
    /// Its sites, each with the multiple of it by which the left side exceeds the right.
    pub sites: Vec<(NodeId, i64)>,
}

/// How a value depends on the argument that is followed.
#[derive(Clone, PartialEq)]
enum Dependence {
    Free,
    /// That multiple of it, plus something free.
    Linear(i64, Drift),
    /// It plus something free, under a modulus; or else just it.
    Residue(Operand),
    Other,
}

/// What has been added to the argument.
#[derive(Clone, PartialEq)]
enum Drift {
    Nothing,
    /// Constants with this sign.
    Constant(i64),
    /// An argument that never changes, with this sign.
    Fixed(Var, i64),
    Varying,
}

/// What is made of a remainder of the argument.
#[derive(Clone, Copy, PartialEq)]
enum Remainders {
    AreRead,
    ArePassedOn,
}

/// One argument on its way through a step.
struct Flow<'a> {
    body: &'a Body,
    remainders: Remainders,
    /// For each variable, what holds for all its assignments so far.
    vars: Vec<Option<Dependence>>,
    sum: Sum,
    /// Whether it is compared to choose between routes that both go on.
    steers: bool,
}

impl Roles {
    /// None unless the loop has a counter, and a state that may repeat.
    pub fn of(body: &Body) -> Option<Roles> {
        let mut roles = Roles { state: Vec::new(), sums: Vec::new(), sites: Vec::new() };
        for &input in &body.moving {
            let ways = [Remainders::AreRead, Remainders::ArePassedOn];
            match ways.into_iter().find_map(|way| Flow::follow(body, input, way)) {
                Some(sum) => roles.sums.push(sum),
                None if never_repeats(body, input) => return None,
                None => roles.state.push(input),
            }
        }
        let sites = || roles.sums.iter().flat_map(|sum| &sum.sites);
        let has_counter = sites().any(|&(_, factor)| factor != 0);
        roles.sites = sites().map(|&(site, _)| site).collect();
        roles.sites.sort_unstable();
        roles.sites.dedup();
        (has_counter && roles.sites.len() <= MAX_SITES).then_some(roles)
    }

    fn read_sums(&self) -> impl Iterator<Item = &Sum> {
        self.sums.iter().filter(|sum| !sum.read_under.is_empty())
    }

    pub fn reads_remainders(&self) -> bool {
        self.read_sums().next().is_some()
    }

    /// The arguments that are saved to be compared: the state, and then the sums that are read.
    pub fn saved(&self, args: &[Operand]) -> Vec<Operand> {
        let inputs = self.state.iter().copied().chain(self.read_sums().map(|sum| sum.input));
        inputs.map(|input| args[input].clone()).collect()
    }

    /// Goes on if the state is the saved one, and otherwise to `differs`.
    pub fn same_state(
        &self,
        builder: &mut Builder,
        args: &[Operand],
        saved: &[Operand],
        differs: NodeId,
    ) {
        for (&input, old) in self.state.iter().zip(saved) {
            let other = builder.test(Test::Order(Comparison::Eq, args[input].clone(), old.clone()));
            builder.join(other, differs);
        }
    }

    /// The same for the remainders that the step reads. It raises no error.
    pub fn same_remainders(
        &self,
        builder: &mut Builder,
        args: &[Operand],
        saved: &[Operand],
        differs: NodeId,
    ) {
        for (sum, old) in self.read_sums().zip(&saved[self.state.len()..]) {
            let new = &args[sum.input];
            let mut others = vec![builder.is_integer(new), builder.is_integer(old)];
            let added = builder.binary(BinaryOp::Sub, new, old);
            for modulus in &sum.read_under {
                let modulus = fixed_among(modulus, args);
                others.push(builder.is_integer(&modulus));
                others.push(builder.compare(&modulus, Comparison::Ne, 0));
                let remainder = builder.binary(BinaryOp::Mod, &added, &modulus);
                others.push(builder.compare(&remainder, Comparison::Eq, 0));
            }
            others.into_iter().for_each(|other| builder.join(other, differs));
        }
    }
}

/// A constant or an argument of the body, where the arguments are these.
pub fn fixed_among(operand: &Operand, args: &[Operand]) -> Operand {
    match operand {
        Operand::Var(var) => args[var.index()].clone(),
        Operand::Const(_) => operand.clone(),
    }
}

/// The two sides of a site. The sign of a `rem` is that of its dividend, so it compares that with 0.
pub fn sides(site: &Node) -> [Operand; 2] {
    let operands = site.operands();
    match site {
        Node::Let { value: Rvalue::Binary(BinaryOp::Rem, ..), .. } => {
            [operands[0].clone(), 0.into()]
        }
        _ => [operands[0].clone(), operands[1].clone()],
    }
}

/// Whether every step passes on a part of the argument, or every step a term that holds it.
fn never_repeats(body: &Body, input: usize) -> bool {
    let own = Operand::from(Var(input as u32));
    let always = |changes: &dyn Fn(&Node) -> bool| {
        body.calls.iter().all(|&call| {
            let Operand::Var(next) = body.function.node(call).operands()[input] else {
                return false;
            };
            let mut assignments =
                body.looping_nodes().filter(|node| node.assigned().contains(next));
            assignments.next().is_some_and(changes) && assignments.all(changes)
        })
    };
    always(&|node| matches!(node, Node::Unpack { value, .. } if *value == own))
        || always(
            &|node| matches!(node, Node::Let { value: Rvalue::Build(_, fields), .. } if fields.contains(&own)),
        )
}

fn integer(operand: &Operand) -> Option<&Int> {
    match operand {
        Operand::Const(value) => value.as_int(),
        Operand::Var(_) => None,
    }
}

impl Drift {
    /// What holds after both, or after either.
    fn with(self, other: Drift) -> Drift {
        match (self, other) {
            (Drift::Nothing, drift) | (drift, Drift::Nothing) => drift,
            (a, b) if a == b => a,
            _ => Drift::Varying,
        }
    }
}

impl Dependence {
    /// What holds where routes join.
    fn or(self, other: Option<Dependence>) -> Dependence {
        use Dependence::{Linear, Other, Residue};
        let Some(other) = other else { return self };
        match (self, other) {
            (Linear(a, first), Linear(b, second)) if a == b => Linear(a, first.with(second)),
            (Residue(modulus), Linear(1, Drift::Nothing))
            | (Linear(1, Drift::Nothing), Residue(modulus)) => Residue(modulus),
            (a, b) if a == b => a,
            _ => Other,
        }
    }
}

impl<'a> Flow<'a> {
    /// None unless the argument is a sum.
    fn follow(body: &'a Body, input: usize, remainders: Remainders) -> Option<Sum> {
        let sum = Sum { input, modulus: None, read_under: Vec::new(), sites: Vec::new() };
        let vars = vec![None; body.function.vars.len()];
        let mut flow = Flow { body, remainders, vars, sum, steers: false };
        flow.vars[input] = Some(Dependence::Linear(1, Drift::Nothing));
        let mut passed_on = None;
        for &id in &body.looping {
            let node = body.function.node(id);
            if !body.calls.contains(&id) {
                let dependence = flow.through(id, node)?;
                for var in node.assigned() {
                    let earlier = flow.vars[var.index()].take();
                    flow.vars[var.index()] = Some(dependence.clone().or(earlier));
                }
                continue;
            }
            for (position, arg) in node.operands().into_iter().enumerate() {
                if position == input {
                    passed_on = Some(flow.of(arg).or(passed_on));
                } else if flow.of(arg) != Dependence::Free {
                    return None;
                }
            }
        }
        match passed_on? {
            // One that goes to and fro between the tests that turn it is better taken as state.
            Dependence::Linear(1, Drift::Varying) if flow.steers => None,
            Dependence::Linear(1, Drift::Nothing) => None,
            Dependence::Linear(1, _) if remainders == Remainders::AreRead => Some(flow.sum),
            Dependence::Residue(modulus) => Some(Sum { modulus: Some(modulus), ..flow.sum }),
            _ => None,
        }
    }

    fn of(&self, operand: &Operand) -> Dependence {
        match operand {
            Operand::Var(var) => self.vars[var.index()].clone().unwrap_or(Dependence::Free),
            Operand::Const(_) => Dependence::Free,
        }
    }

    /// The multiple of the argument that is in an operand, if that is all its dependence.
    fn factor(&self, operand: &Operand) -> Option<i64> {
        match self.of(operand) {
            Dependence::Free => Some(0),
            Dependence::Linear(factor, _) => Some(factor),
            _ => None,
        }
    }

    /// The dependence of what a node assigns. None if it reads the argument as no sum may be read.
    fn through(&mut self, id: NodeId, node: &Node) -> Option<Dependence> {
        if node.operands().into_iter().all(|operand| self.of(operand) == Dependence::Free) {
            return Some(Dependence::Free);
        }
        match node {
            Node::Let { value: Rvalue::Copy(a), .. } => Some(self.of(a)),
            Node::Let { value: Rvalue::Unary(UnaryOp::Eval, a), .. } => {
                Some(self.of(a)).filter(|dependence| *dependence != Dependence::Other)
            }
            Node::Let { value: Rvalue::Unary(UnaryOp::Neg, a), .. } => self.times(a, -1),
            Node::Let { value: Rvalue::Binary(op, a, b), .. } => self.binary(id, *op, a, b),
            // A period is skipped only if all that depends on a sum is an integer.
            Node::Branch { test: Test::Is(_, a), .. } => self.factor(a).map(|_| Dependence::Free),
            Node::Branch {
                test: Test::Arithmetic(_, a, b) | Test::Order(_, a, b),
                yes,
                no,
                ..
            } if self.remainders == Remainders::AreRead => {
                self.sum.sites.push((id, self.factor(a)?.checked_sub(self.factor(b)?)?));
                self.steers |= self.body.looping.contains(yes) && self.body.looping.contains(no);
                Some(Dependence::Free)
            }
            _ => None,
        }
    }

    fn binary(&mut self, id: NodeId, op: BinaryOp, a: &Operand, b: &Operand) -> Option<Dependence> {
        match op {
            BinaryOp::Add if self.of(a) == Dependence::Free => self.plus(id, b, 1, a),
            BinaryOp::Add => self.plus(id, a, 1, b),
            BinaryOp::Sub => self.plus(id, a, -1, b),
            BinaryOp::Mul if let Some(by) = integer(a) => self.times(b, by.to_i64()?),
            BinaryOp::Mul => self.times(a, integer(b)?.to_i64()?),
            BinaryOp::Mod => self.remainder(a, b.clone()),
            BinaryOp::Rem if self.remainders == Remainders::AreRead => {
                self.sum.sites.push((id, self.factor(a)?));
                self.remainder(a, b.clone())
            }
            BinaryOp::And => {
                let (value, mask) = if integer(a).is_some() { (b, a) } else { (a, b) };
                let modulus = integer(mask)? + &Int::ONE;
                if modulus.is_negative() || modulus.exact_log2().is_none() {
                    return None;
                }
                self.remainder(value, Operand::Const(modulus.into()))
            }
            _ => None,
        }
    }

    fn times(&self, value: &Operand, by: i64) -> Option<Dependence> {
        Some(Dependence::Linear(self.factor(value)?.checked_mul(by)?, Drift::Varying))
    }

    /// `value + sign * addend`.
    fn plus(
        &mut self,
        id: NodeId,
        value: &Operand,
        sign: i64,
        addend: &Operand,
    ) -> Option<Dependence> {
        let factor = self.factor(value)?.checked_add(self.factor(addend)?.checked_mul(sign)?)?;
        let added = match (integer(addend), addend) {
            (Some(constant), _) if constant.is_zero() => Drift::Nothing,
            (Some(constant), _) => Drift::Constant(sign * constant.signum()),
            (None, Operand::Var(var)) if self.body.is_fixed(addend) => Drift::Fixed(*var, sign),
            _ => Drift::Varying,
        };
        if integer(addend).is_none() {
            self.sum.sites.push((id, 0));
        }
        let drift = match self.of(value) {
            Dependence::Linear(_, drift) => drift.with(added),
            _ => Drift::Varying,
        };
        Some(Dependence::Linear(factor, drift))
    }

    fn remainder(&mut self, value: &Operand, modulus: Operand) -> Option<Dependence> {
        let factor = self.factor(value)?;
        if !self.body.is_fixed(&modulus) {
            return None;
        }
        if self.remainders == Remainders::ArePassedOn {
            return (factor == 1).then_some(Dependence::Residue(modulus));
        }
        if !self.sum.read_under.contains(&modulus) {
            self.sum.read_under.push(modulus);
        }
        Some(Dependence::Free)
    }
}
