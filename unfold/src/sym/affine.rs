//! Expressions as affine functions of some variables, with coefficients that read the others.
//!
//! In the variable `R`, the expression `N * (R + 2) - R` has the form `[N - 1, 2*N]`. This is how a
//! step's result is read as a map of its call's result.

use super::{Expr, Graph, Id};
use rru_ir::arith::BinaryOp;
use rustc_hash::FxHashMap;

/// The forms found so far.
struct Forms {
    /// `None` for an expression that is not affine. One that reads none of the variables has no
    /// entry.
    varying: FxHashMap<Id, Option<Vec<Id>>>,
    /// The coefficients of such an expression.
    zeros: Vec<Id>,
}

impl Forms {
    fn varies(&self, id: Id) -> bool {
        self.varying.contains_key(&id)
    }

    fn of(&self, id: Id) -> Option<Vec<Id>> {
        match self.varying.get(&id) {
            Some(form) => form.clone(),
            None => Some([&self.zeros[..], &[id]].concat()),
        }
    }

    /// Combines two forms entry by entry.
    fn zip(&self, a: Id, b: Id, mut combine: impl FnMut(Id, Id) -> Id) -> Option<Vec<Id>> {
        Some(self.of(a)?.into_iter().zip(self.of(b)?).map(|(a, b)| combine(a, b)).collect())
    }
}

impl Graph {
    /// The coefficient of each of `vars`, then the constant term. With a modulus, the result is
    /// only congruent to the expression.
    pub fn affine(&mut self, root: Id, vars: &[usize], modulus: Option<Id>) -> Option<Vec<Id>> {
        let zero = self.int(0);
        let mut forms = Forms { varying: FxHashMap::default(), zeros: vec![zero; vars.len()] };
        for id in self.reachable(&[root]) {
            let position = self.as_var(id).and_then(|var| vars.iter().position(|&v| v == var));
            if let Some(position) = position {
                let mut unit = vec![zero; vars.len() + 1];
                unit[position] = self.int(1);
                forms.varying.insert(id, Some(unit));
            } else if self[id].children().into_iter().any(|child| forms.varies(child)) {
                let form = self.combined_form(id, &forms, modulus);
                forms.varying.insert(id, form);
            }
        }
        forms.of(root)
    }

    /// The form of an operation, from those of its operands.
    fn combined_form(&mut self, id: Id, forms: &Forms, modulus: Option<Id>) -> Option<Vec<Id>> {
        match self[id] {
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) => {
                forms.zip(a, b, |a, b| self.binary(op, a, b))
            }
            Expr::Binary(BinaryOp::Mul, varying, factor)
            | Expr::Binary(BinaryOp::Mul, factor, varying)
                if !forms.varies(factor) =>
            {
                Some(forms.of(varying)?.into_iter().map(|c| self.multiply(c, factor)).collect())
            }
            Expr::Binary(BinaryOp::Mod, a, by) if Some(by) == modulus => forms.of(a),
            Expr::Select(condition, yes, no) if !forms.varies(condition) => {
                forms.zip(yes, no, |yes, no| self.select(condition, yes, no))
            }
            _ => None,
        }
    }
}
