//! Backtracking into calls that have returned. A function hands its call over to this search
//! only once it has failed past a call that may have another answer. The interpreter's `step` runs
//! the nodes; what is here is what the IR lacks: frames that outlive their answers, and retries.

use super::answers::Answers;
use crate::arith::Prolog;
use crate::check::draft::{Draft, FAIL, Gather, Mark};
use rru_ir::error::{Error, Result};
use rru_ir::interp::step;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Node, NodeId, Operand, Outputs, Routine, Var};
use rru_ir::stack::{deep, drop_deep};
use rru_ir::value::{Value, reachable_bytes, unshared_bytes};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

/// Past these limits a search is refused: rru is not made for it, and it is often endless.
const MAX_STEPS: u64 = 1 << 27;
const MAX_FRAMES: usize = 1 << 20;
const STEPS_BETWEEN_POLLS: u64 = 1 << 14;

pub(super) struct Space {
    pub drafts: Vec<Draft>,
    pub answers: Vec<Answers>,
    /// For each draft, whether it reaches only routines that are pure.
    is_pure: Vec<bool>,
}

pub(super) struct Search {
    pub space: Arc<Space>,
    pub start: FuncId,
    /// None for the first answer.
    pub gather: Option<Gather>,
}

impl Space {
    pub fn new(drafts: Vec<Draft>, answers: Vec<Answers>) -> Space {
        let mut callers = vec![Vec::new(); drafts.len()];
        let mut impure = Vec::new();
        for (own, draft) in drafts.iter().enumerate() {
            for node in &draft.function.nodes {
                let Node::Call { callee, .. } = node else { continue };
                match callee {
                    Callee::Function(id) => callers[id.index()].push(own),
                    Callee::Routine(routine) if routine.is_pure() => {}
                    Callee::Routine(_) | Callee::Array(_) => impure.push(own),
                }
            }
        }
        let mut is_pure = vec![true; drafts.len()];
        while let Some(index) = impure.pop() {
            if std::mem::take(&mut is_pure[index]) {
                impure.extend(&callers[index]);
            }
        }
        Space { drafts, answers, is_pure }
    }
}

impl Routine for Search {
    /// Any other search runs a whole recursion again, which is no work for an analysis.
    fn is_pure(&self) -> bool {
        matches!(self.gather, Some(Gather::All)) && self.space.is_pure[self.start.index()]
    }

    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let mut machine =
            Machine { space: &self.space, meter, census: Rc::new(()), steps: 0, new_bytes: 0 };
        let frame = machine.enter(self.start, inputs.to_vec())?;
        match &self.gather {
            Some(gather) => machine.gather(frame, gather),
            None => machine.next_answer(&mut vec![frame], &[]),
        }
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "backtracking in {}", self.space.drafts[self.start.index()].function.name)
    }
}

/// A call that is running, or that has returned and may have another answer.
struct Frame<'s> {
    draft: &'s Draft,
    has_one_answer: bool,
    at: NodeId,
    vars: Vec<Value>,
    /// The calls that have returned, oldest first, each with the node that made it.
    returned: Vec<(NodeId, Frame<'s>)>,
    _census: Rc<()>,
}

struct Machine<'s, 'm, 'l> {
    space: &'s Space,
    meter: &'m mut Meter<'l>,
    /// Each frame holds a clone.
    census: Rc<()>,
    steps: u64,
    /// The size of the values made since memory was last measured.
    new_bytes: usize,
}

impl<'s> Machine<'s, '_, '_> {
    fn enter(&self, id: FuncId, mut vars: Vec<Value>) -> Result<Frame<'s>> {
        if Rc::strong_count(&self.census) > MAX_FRAMES {
            return Err(too_deep(&format!("{MAX_FRAMES} open calls")));
        }
        let draft = &self.space.drafts[id.index()];
        vars.resize_with(draft.function.vars.len(), Value::default);
        let (at, has_one_answer) =
            (draft.function.entry, self.space.answers[id.index()] == Answers::One);
        Ok(Frame {
            draft,
            has_one_answer,
            at,
            vars,
            returned: Vec::new(),
            _census: self.census.clone(),
        })
    }

    fn gather(&mut self, frame: Frame<'s>, gather: &Gather) -> Result<Option<Outputs>> {
        let (mut stack, mut kept) = (vec![frame], Vec::new());
        let mut answered = false;
        while let Some(answer) = self.next_answer(&mut stack, &kept)? {
            match gather {
                Gather::Same(error) if answered && kept[..] != answer[..] => {
                    return Err(error.clone());
                }
                Gather::Sole(error) if answered => return Err(error.clone()),
                Gather::Same(_) if answered => {}
                _ => {
                    self.new_bytes += size_of_val(&answer[..]);
                    kept.extend(answer);
                }
            }
            answered = true;
        }
        Ok(match gather {
            Gather::All => Some(Outputs::from_iter([Value::list(kept)])),
            Gather::Same(_) | Gather::Sole(_) => answered.then(|| kept.into()),
        })
    }

    /// Runs until the bottom frame answers or fails. `kept` counts as memory in use.
    fn next_answer(
        &mut self,
        stack: &mut Vec<Frame<'s>>,
        kept: &[Value],
    ) -> Result<Option<Outputs>> {
        loop {
            self.check_limits(stack, kept)?;
            let Some(frame) = stack.last_mut() else { return Ok(None) };
            let (draft, at) = (frame.draft, frame.at);
            let node = draft.function.node(at);
            match node {
                Node::Call { callee, args, span, .. } => {
                    let args: Vec<Value> = frame.values(args);
                    let outcome = match (callee, draft.marks.get(&at)) {
                        (Callee::Routine(routine), _) => routine.call(&args, self.meter),
                        (Callee::Array(op), _) => op.call(&args, self.meter),
                        (Callee::Function(id), Some(Mark::Gather(gather))) => self
                            .enter(*id, args)
                            .and_then(|callee| deep(|| self.gather(callee, gather))),
                        (Callee::Function(id), _) => {
                            let callee = self.enter(*id, args)?;
                            if frame.is_at_last_call() {
                                *frame = callee
                            } else {
                                stack.push(callee)
                            }
                            continue;
                        }
                    };
                    let outcome = outcome.map_err(|error| error.at(span))?;
                    self.new_bytes += unshared_bytes(outcome.as_deref().unwrap_or_default());
                    frame.resume(outcome);
                }
                Node::Tick { next, .. } => match frame.open_call(at) {
                    Some(index) => {
                        let retried = frame.returned.drain(index..).next();
                        frame.at = retried.as_ref().map_or(*next, |(site, _)| *site);
                        stack.extend(retried.map(|(_, callee)| callee));
                    }
                    None => frame.at = *next,
                },
                Node::Return(values) => {
                    let answer = frame.values(values);
                    frame.at = draft.redo(at).filter(|_| !frame.has_one_answer).unwrap_or(FAIL);
                    if stack.len() == 1 {
                        return Ok(Some(answer));
                    }
                    if let (Some(callee), Some(caller)) = (stack.pop(), stack.last_mut()) {
                        if !callee.is_spent(callee.at) {
                            caller.returned.push((caller.at, callee));
                        }
                        caller.resume(Some(answer));
                    }
                }
                Node::Fail => {
                    stack.pop();
                    stack.last_mut().into_iter().for_each(|caller| caller.resume(None));
                }
                _ => {
                    frame.at = step(node, &Prolog, &mut frame.vars, self.meter)?;
                    if let Node::Let { var, .. } = node {
                        self.new_bytes += unshared_bytes(&frame.vars[var.index()..=var.index()]);
                    }
                }
            }
        }
    }

    fn check_limits(&mut self, stack: &[Frame], kept: &[Value]) -> Result<()> {
        self.steps += 1;
        let frame_bytes = Rc::strong_count(&self.census) * 4 * size_of::<Frame>();
        if self.steps.is_multiple_of(STEPS_BETWEEN_POLLS) {
            self.meter.poll()?;
            if self.steps > MAX_STEPS {
                return Err(too_deep(&format!("{MAX_STEPS} steps")));
            } else if frame_bytes > self.meter.headroom() {
                return Err(self.meter.out_of_memory());
            }
        }
        if self.new_bytes > self.meter.headroom() / 4 {
            self.new_bytes = 0;
            let (mut pending, mut values) = (Vec::from_iter(stack), kept.to_vec());
            while let Some(frame) = pending.pop() {
                values.extend_from_slice(&frame.vars);
                pending.extend(frame.returned.iter().map(|(_, callee)| callee));
            }
            if frame_bytes + size_of_val(kept) + reachable_bytes(&values) > self.meter.headroom() {
                return Err(self.meter.out_of_memory());
            }
        }
        Ok(())
    }
}

impl Frame<'_> {
    fn values<C: FromIterator<Value>>(&self, operands: &[Operand]) -> C {
        operands.iter().map(|operand| operand.read(&self.vars).clone()).collect()
    }

    fn assign(&mut self, vars: &[Var], values: impl IntoIterator<Item = Value>) {
        vars.iter().zip(values).for_each(|(var, value)| self.vars[var.index()] = value);
    }

    /// Goes on from the call that the frame is at.
    fn resume(&mut self, outcome: Option<Outputs>) {
        let call = self.draft.function.node(self.at);
        self.at = call.successors()[usize::from(outcome.is_none())];
        self.assign(call.assigned(), outcome.unwrap_or_default());
    }

    /// The latest of the returned calls that a jump asks for another answer.
    fn open_call(&self, jump: NodeId) -> Option<usize> {
        let is_retried =
            |site: NodeId| self.draft.retried(jump).iter().any(|choice| choice.site == site);
        self.returned.iter().rposition(|(site, _)| is_retried(*site))
    }

    /// The first node from `at` on that does more than jump.
    fn past_jumps(&self, mut at: NodeId) -> NodeId {
        while let Node::Tick { next, .. } = self.draft.function.node(at)
            && self.open_call(at).is_none()
        {
            at = *next;
        }
        at
    }

    fn is_spent(&self, from: NodeId) -> bool {
        matches!(self.draft.function.node(self.past_jumps(from)), Node::Fail)
    }

    /// Whether the answers of the call that the frame is at are all that is left of its own.
    fn is_at_last_call(&self) -> bool {
        let Node::Call { results, ok, fail, .. } = self.draft.function.node(self.at) else {
            return false;
        };
        let end = self.past_jumps(*ok);
        let is_uncut =
            |redo: NodeId| self.draft.retried(redo).iter().any(|choice| choice.site == self.at);
        matches!(self.draft.function.node(end), Node::Return(values)
            if values.iter().cloned().eq(results.iter().map(|&var| Operand::Var(var))))
            && self.draft.redo(end).is_some_and(is_uncut)
            && self.is_spent(*fail)
    }
}

impl Drop for Frame<'_> {
    fn drop(&mut self) {
        if !self.returned.is_empty() {
            drop_deep(std::mem::take(&mut self.returned));
        }
    }
}

fn too_deep(limit: &str) -> Error {
    Error::runtime(format!("this call needs deep backtracking: the search passed {limit}"))
        .with_help(
            "if only its first answer is meant, add a cut or make its rules exclude each other",
        )
}
