//! The mode of a call: which parts of its arguments are given, and which are wanted.

use super::tree::{Bindings, Hole, Kind, Tree};
use crate::syntax::{self, Operators};
use rru_ir::program::{Operand, Var};
use rru_ir::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// A recursion that keeps wrapping an unbound variable would otherwise have modes without end.
const MAX_DATA_DEPTH: usize = 16;
const MAX_SIZE: usize = 4096;

/// The arguments as the callee sees them: inputs are its first variables, and the rest is holes.
#[derive(Default)]
pub(super) struct Mode {
    pub args: Vec<Tree>,
    pub inputs: usize,
    pub holes: usize,
    /// The holes that the callee gives back.
    pub outputs: Vec<Hole>,
    /// Such as `+,[+|-]`. Equal for equal modes.
    pub text: String,
}

/// A mode, and what it stands for in the caller.
#[derive(Default)]
pub(super) struct Pattern {
    pub mode: Mode,
    pub inputs: Vec<Tree>,
    /// Each of the caller's holes, with the mode's.
    pub holes: Vec<(Hole, Hole)>,
    pub outputs: Vec<Hole>,
}

impl Mode {
    /// The mode whose leading arguments are the inputs.
    pub fn leading(inputs: usize, arity: usize, span: &Span) -> Mode {
        Mode::of_signs(&Vec::from_iter((0..arity).map(|position| position < inputs)), span)
    }

    /// The mode whose inputs are the arguments marked true.
    pub fn of_signs(signs: &[bool], span: &Span) -> Mode {
        let mut mode = Mode::default();
        for &is_input in signs {
            let kind = if is_input {
                mode.inputs += 1;
                Kind::from(Var(mode.inputs as u32 - 1))
            } else {
                mode.outputs.push(Hole(mode.holes as u32));
                mode.holes += 1;
                Kind::Hole(Hole(mode.holes as u32 - 1))
            };
            mode.args.push(Tree::at(span).with(kind));
        }
        mode.text = Vec::from_iter(signs.iter().map(|&is_input| if is_input { "+" } else { "-" }))
            .join(",");
        mode
    }

    /// For each argument whether it is an input, if each is wholly an input or an output.
    pub fn plain(&self) -> Option<Vec<bool>> {
        let sign = |sign: &str| matches!(sign, "+" | "-").then_some(sign == "+");
        self.text.split_terminator(',').map(sign).collect()
    }
}

impl Pattern {
    /// `goals` marks the arguments that the callee calls: their whole structure is in the mode.
    /// A variable that is not in `wanted`, if that is given, is not returned.
    /// None if the mode is too large.
    pub fn of(
        args: &[Tree],
        goals: &[bool],
        wanted: Option<&FxHashSet<Hole>>,
        bindings: &Bindings,
        operators: &Operators,
    ) -> Option<Pattern> {
        let (pattern, holes, inputs) = Default::default();
        let mut reader = Reader { bindings, operators, wanted, pattern, holes, inputs, size: 0 };
        for (position, (arg, &goal)) in args.iter().zip(goals).enumerate() {
            reader.write(if position == 0 { "" } else { "," });
            let place = if goal { Place::Goal } else { Place::Data(0) };
            let skeleton = reader.skeleton(arg, place)?;
            reader.pattern.mode.args.push(skeleton);
        }
        let mut pattern = reader.pattern;
        (pattern.mode.inputs, pattern.mode.holes) = (pattern.inputs.len(), reader.holes.len());
        pattern.holes.extend(reader.holes.into_iter().map(|((hole, _), own)| (hole, own)));
        Some(pattern)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Data(usize),
    Goal,
    /// Inside `Parameters>>Goal`, whose variables are fresh at each call.
    Lambda,
}

struct Reader<'a> {
    bindings: &'a Bindings,
    operators: &'a Operators,
    wanted: Option<&'a FxHashSet<Hole>>,
    pattern: Pattern,
    holes: FxHashMap<(Hole, bool), Hole>,
    /// The caller's variables that goals have used, and the input that carries each.
    inputs: FxHashMap<Var, Var>,
    size: usize,
}

impl Reader<'_> {
    fn write(&mut self, text: &str) {
        self.pattern.mode.text.push_str(text);
    }

    fn skeleton(&mut self, written: &Tree, place: Place) -> Option<Tree> {
        let tree = self.bindings.resolve(written);
        self.size += 1;
        let kind = match (&tree.kind, place) {
            (Kind::Hole(hole), _) => self.hole(*hole, place == Place::Lambda),
            (_, Place::Data(_)) if self.bindings.is_ground(tree) => self.input(written).into(),
            (Kind::Known(Operand::Var(var)), _) => match self.inputs.get(var).copied() {
                Some(input) => {
                    self.write(&format!("+{}", input.0));
                    input.into()
                }
                None => {
                    let input = self.input(written);
                    self.inputs.insert(*var, input);
                    input.into()
                }
            },
            (Kind::Known(Operand::Const(value)), _) => {
                let scope = if tree.library { "library:" } else { "" };
                self.write(&format!("<{scope}{}>", syntax::writeq(value, self.operators)));
                tree.kind.clone()
            }
            (_, Place::Data(MAX_DATA_DEPTH)) => return None,
            (Kind::Struct(..), _) if self.size > MAX_SIZE => return None,
            (Kind::Struct(shape, args), _) => {
                let name = tree.functor().map(|(name, _)| name);
                let inner = match place {
                    Place::Data(depth) => Place::Data(depth + 1),
                    _ if name.as_deref() == Some(">>") => Place::Lambda,
                    _ => place,
                };
                let scope = if tree.library && place == Place::Goal { "library:" } else { "" };
                let (open, between, close) = match name {
                    Some(name) => (format!("{scope}{}(", quoted(&name)), ",", ")"),
                    None => ("[".into(), "|", "]"),
                };
                let mut fields = Vec::new();
                for arg in args.iter() {
                    self.write(if fields.is_empty() { &open } else { between });
                    fields.push(rru_ir::stack::deep(|| self.skeleton(arg, inner))?);
                }
                self.write(close);
                Kind::Struct(shape.clone(), fields.into())
            }
        };
        Some(tree.with(kind))
    }

    fn input(&mut self, tree: &Tree) -> Var {
        self.write("+");
        self.pattern.inputs.push(tree.clone());
        Var(self.pattern.inputs.len() as u32 - 1)
    }

    fn hole(&mut self, hole: Hole, private: bool) -> Kind {
        let fresh = Hole(self.holes.len() as u32);
        let own = *self.holes.entry((hole, private)).or_insert(fresh);
        if own != fresh {
            self.write(&format!("={}", own.0));
        } else if private || self.wanted.is_some_and(|wanted| !wanted.contains(&hole)) {
            self.write("_");
        } else {
            self.write("-");
            self.pattern.mode.outputs.push(own);
            self.pattern.outputs.push(hole);
        }
        Kind::Hole(own)
    }
}

impl From<Var> for Kind {
    fn from(var: Var) -> Kind {
        Kind::Known(var.into())
    }
}

/// A name that cannot be mistaken for other parts of a mode's text.
pub(super) fn quoted(name: &str) -> String {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return name.into();
    }
    format!("'{}'", name.replace('\'', "''"))
}
