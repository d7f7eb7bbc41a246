//! The rungs that a recursion has built, as rules of that recursion, for `--emit rules`.
//!
//! The descent of `sum` has r_1: `N' = N - 2, Sum' = Sum + 2*N - 1`. Started from Sum = 0, that is the
//! rule `sum(N) <=> N > 2 | sum(N - 2) -> T, giving 2*N - 1 + T`.

use super::context::{Coefficient, Context, Row};
use super::record::Record;
use super::rules::{Rules, add_name};
use crate::algebra::Poly;
use crate::ladder::{Loop, Options, PolynomialRung};
use crate::sym::{Expr, Layout};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::int::Int;
use rru_ir::program::{Function, Type};
use rru_ir::report::{Formula, Rule, Unfolded, WrittenRungs};
use rru_ir::value::{Atom, Value};

/// A list rung names each of its elements, so higher ones are not written.
const MAX_SEGMENT_LEVELS: u64 = 11;

/// How a recursion's rungs become rules.
pub struct Template {
    /// For each argument, whether it is an input.
    modes: Vec<bool>,
    pub source: Source,
}

/// The loops are positions among those of the record.
pub enum Source {
    /// The last loop composes these rows. It may have a variable that limits its steps.
    Context {
        rows: Vec<Row>,
        limit: Option<usize>,
    },
    /// The first loop moves the arguments down, and the last brings the results up.
    Ascent,
    Segments {
        list: usize,
        append: Atom,
    },
}

/// A rung as polynomials in the inputs, and in the recursive call's results, which follow them.
struct Polynomials {
    guards: Vec<Poly>,
    arguments: Vec<Reduced>,
    outputs: Vec<Reduced>,
}

/// A polynomial, and what it is reduced by.
type Reduced = (Poly, Option<Int>);

impl Template {
    fn new(function: &Function, source: Source) -> Option<Template> {
        let modes = function.origin.as_ref()?.modes.clone()?;
        // A function that the planner has given more arguments is no longer the predicate.
        (modes.len() == function.inputs + function.outputs).then_some(Template { modes, source })
    }

    /// If the results that steps compute with are surely integers. Sums of floats must not be
    /// regrouped, and a written rule's guard can only see to it that the arguments are integers.
    pub fn of_context(function: &Function, rules: &Rules, context: &Context) -> Option<Template> {
        let graph = &rules.graph;
        let outputs = &rules.bodies[0].outcome.outputs;
        let is_flat =
            rules.inputs.iter().chain(&rules.results).all(|layout| *layout == Layout::Leaf);
        if !is_flat || !context.rows.is_empty() && rules.obstacle.is_some() {
            return None;
        }
        let mut values = context.rows.iter().flat_map(|row| graph.alternatives(outputs[row.leaf]));
        if !values.all(|id| graph.is_integer(id) || matches!(graph[id], Expr::Var { .. })) {
            return None;
        }
        Template::new(function, Source::Context { rows: context.rows.clone(), limit: None })
    }

    pub fn of_segments(function: &Function, list: usize, append: &Function) -> Option<Template> {
        let origin = append.origin.as_ref();
        let origin =
            origin.filter(|origin| origin.modes.as_deref() == Some(&[true, true, false]))?;
        Template::new(function, Source::Segments { list, append: origin.name.clone() })
    }

    fn rungs(
        &self,
        loops: &[(std::sync::Arc<Loop>, Vec<Option<Value>>)],
        options: &Options,
    ) -> WrittenRungs {
        if let Source::Segments { list, append } = &self.source {
            // A call gathers elements and builds no rung, so these are only the paper's scheme.
            let levels =
                options.max_unfold.map_or(0, |top| u64::from(top) + 1).min(MAX_SEGMENT_LEVELS);
            return WrittenRungs::Segments { list: *list, append: append.clone(), levels };
        }
        let (Some((first, _)), Some((last, given))) = (loops.first(), loops.last()) else {
            return WrittenRungs::Rules(Vec::new());
        };
        let inputs = self.modes.iter().filter(|&&is_input| is_input).count();
        let outputs = self.modes.len() - inputs;
        let mut names = first.step.names[..inputs].to_vec();
        (0..outputs).for_each(|_| add_name(&mut names, "T"));
        let mut downs = first.polynomial_rungs(last.height()).into_iter();
        let rule = |(level, rung): (usize, PolynomialRung)| {
            let steps = Poly::constant(Int::power_of_two(level as u64));
            let start = |(var, value): (usize, &Option<Value>)| match value
                .as_ref()
                .and_then(Value::as_int)
            {
                Some(int) => Poly::constant(int.clone()),
                None => Poly::var(var),
            };
            let mut start: Vec<Poly> = given.iter().enumerate().map(start).collect();
            let polynomials = match &self.source {
                Source::Context { rows, limit } => {
                    limit.iter().for_each(|&var| start[var] = steps.clone());
                    of_context(&rung.from(&start)?, rows, inputs, outputs)?
                }
                _ => {
                    let down = downs.next()?;
                    start[..inputs].clone_from_slice(&down.next[..inputs]);
                    *start.get_mut(inputs + outputs)? = steps;
                    of_ascent(down, &rung.from(&start)?, inputs, outputs)
                }
            };
            polynomials.rule(&names, inputs)
        };
        let rungs = last.polynomial_rungs(last.height()).into_iter().enumerate();
        WrittenRungs::Rules(rungs.map_while(rule).collect())
    }
}

impl Record {
    pub fn unfolded(&self, options: &Options) -> Unfolded {
        let template = self.template.as_ref();
        Unfolded {
            name: self.name.clone(),
            arity: self.arity,
            unfolds: self.has_climbed() || !self.folds.is_empty(),
            modes: template.map(|template| template.modes.clone()).unwrap_or_default(),
            rungs: match template {
                Some(template) => template.rungs(&self.loops, options),
                None => WrittenRungs::Rules(Vec::new()),
            },
        }
    }
}

impl PolynomialRung {
    /// The same rung, started from these values of its variables.
    fn from(self, start: &[Poly]) -> Option<PolynomialRung> {
        let compose =
            |polys: &[Poly]| polys.iter().map(|poly| poly.compose(start)).collect::<Option<_>>();
        Some(PolynomialRung { guards: compose(&self.guards)?, next: compose(&self.next)?, ..self })
    }

    fn reduced(&self, vars: std::ops::Range<usize>) -> Vec<Reduced> {
        vars.map(|var| (self.next[var].clone(), self.moduli[var].clone())).collect()
    }
}

fn of_context(
    rung: &PolynomialRung,
    rows: &[Row],
    inputs: usize,
    outputs: usize,
) -> Option<Polynomials> {
    let mut values: Vec<Reduced> =
        (0..outputs).map(|leaf| (Poly::var(inputs + leaf), None)).collect();
    for row in rows {
        let mut sum = Poly::default();
        for (column, &entry) in row.entries.iter().enumerate() {
            let coefficient = match entry {
                Coefficient::Fixed(constant) => Poly::constant(constant.into()),
                Coefficient::Var(var) if rung.moduli[var].is_some() && row.modulus.is_none() => {
                    return None;
                }
                Coefficient::Var(var) => rung.next[var].clone(),
            };
            sum = sum.plus(&match rows.get(column) {
                Some(read) => coefficient.times(&Poly::var(inputs + read.leaf))?,
                None => coefficient,
            });
        }
        let modulus = match row.modulus {
            Some(var) => Some(rung.next[var].as_constant()?),
            None => None,
        };
        values[row.leaf] = (sum, modulus);
    }
    Some(Polynomials {
        guards: rung.guards.clone(),
        arguments: rung.reduced(0..inputs),
        outputs: values,
    })
}

fn of_ascent(
    down: PolynomialRung,
    up: &PolynomialRung,
    inputs: usize,
    outputs: usize,
) -> Polynomials {
    Polynomials {
        arguments: down.reduced(0..inputs),
        guards: [down.guards, up.guards.clone()].concat(),
        outputs: up.reduced(inputs..inputs + outputs),
    }
}

impl Polynomials {
    /// `None` if a guard reads what is not an input, or never holds.
    fn rule(self, names: &[String], inputs: usize) -> Option<Rule> {
        let (parameters, results) = names.split_at(inputs);
        let is_integer =
            |name: &String| Formula::Is(Type::Integer, Formula::Var(name.clone()).into());
        let mut guards: Vec<Formula> = parameters.iter().map(is_integer).collect();
        for margin in strongest(self.guards) {
            let bound = margin.constant_term();
            let varying = margin.minus(&Poly::constant(bound.clone()));
            if varying.vars().iter().any(|&var| var >= inputs)
                || varying.is_zero() && bound.is_negative()
            {
                return None;
            } else if !varying.is_zero() {
                let below = Formula::int(-&bound - &Int::ONE);
                guards.push(Formula::Compare(
                    Comparison::Gt,
                    varying.formula(names).into(),
                    below.into(),
                ));
            }
        }
        // The step's own part comes first, as in the paper's `8*N - 28 + T`.
        let formula = |(poly, modulus): &Reduced| {
            let reads_results = |term: &&(_, Int)| {
                let monomial: &crate::algebra::Monomial = &term.0;
                monomial.iter().any(|&var| usize::from(var) >= inputs)
            };
            let passed =
                Poly::from_terms(poly.terms().iter().filter(reads_results).cloned().collect());
            let own = poly.minus(&passed);
            let sum = match own.is_zero() || passed.is_zero() {
                true => poly.formula(names),
                false => Formula::binary(BinaryOp::Add, own.formula(names), passed.formula(names)),
            };
            sum.reduced(modulus.clone().map(Formula::int))
        };
        Some(Rule {
            parameters: parameters.to_vec(),
            guards,
            arguments: self.arguments.iter().map(formula).collect(),
            results: results.to_vec(),
            outputs: self.outputs.iter().map(formula).collect(),
        })
    }
}

/// Of polynomials that differ by a constant, only the least.
fn strongest(mut margins: Vec<Poly>) -> Vec<Poly> {
    margins.sort_by_key(Poly::constant_term);
    let mut kept: Vec<Poly> = Vec::new();
    for margin in margins {
        if kept.iter().all(|other| margin.minus(other).as_constant().is_none()) {
            kept.push(margin);
        }
    }
    kept
}
