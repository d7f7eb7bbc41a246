//! Expressions as affine functions of some variables, with coefficients that read the others.

use super::{Expr, Graph, Id};
use rru_ir::arith::BinaryOp;
use rustc_hash::FxHashMap;

impl Graph {
    /// The coefficient of each of `vars`, then the constant term. With a modulus, the result is
    /// only congruent to the expression.
    pub fn affine(&mut self, root: Id, vars: &[usize], modulus: Option<Id>) -> Option<Vec<Id>> {
        let (zero, one) = (self.int(0), self.int(1));
        // An expression that reads none of the variables has no entry.
        let mut forms: FxHashMap<Id, Option<Vec<Id>>> = FxHashMap::default();
        let form_of = |forms: &FxHashMap<Id, Option<Vec<Id>>>, id: Id| match forms.get(&id) {
            Some(form) => form.clone(),
            None => Some(vars.iter().map(|_| zero).chain([id]).collect()),
        };
        for id in self.reachable(&[root]) {
            let expr = self[id].clone();
            let position = self.as_var(id).and_then(|var| vars.iter().position(|&v| v == var));
            if position.is_none() && !expr.children().iter().any(|id| forms.contains_key(id)) {
                continue;
            }
            let both =
                |a: Id, b: Id| Some(form_of(&forms, a)?.into_iter().zip(form_of(&forms, b)?));
            let form = match expr {
                Expr::Var { .. } => {
                    let unit = |index| if Some(index) == position { one } else { zero };
                    Some((0..=vars.len()).map(unit).collect())
                }
                Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) => {
                    both(a, b).map(|pairs| pairs.map(|(a, b)| self.binary(op, a, b)).collect())
                }
                Expr::Binary(BinaryOp::Mul, a, b) => {
                    let (varying, factor) = if forms.contains_key(&a) { (a, b) } else { (b, a) };
                    let form = form_of(&forms, varying).filter(|_| !forms.contains_key(&factor));
                    form.map(|form| form.iter().map(|&c| self.multiply(c, factor)).collect())
                }
                Expr::Binary(BinaryOp::Mod, a, m) if Some(m) == modulus => form_of(&forms, a),
                Expr::Select(test, a, b) if !forms.contains_key(&test) => {
                    both(a, b).map(|pairs| pairs.map(|(a, b)| self.select(test, a, b)).collect())
                }
                _ => None,
            };
            forms.insert(id, form);
        }
        form_of(&forms, root)
    }
}
