//! A window for rules of one header that are known only at run time.

use super::family::{Family, Member};
use super::index::Indexed;
use super::line::Line;
use super::run::{Ways, Window, leaves_of};
use crate::ladder::Loop;
use crate::plan::deferred::Source;
use crate::plan::record::Maker;
use crate::plan::rules::Rules;
use crate::sym::{Layout, Obstacle};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::report::Form;
use rru_ir::value::Value;
use std::sync::Arc;

pub struct Made {
    inputs: Vec<Layout>,
    pub form: Form,
    kind: Kind,
}

enum Kind {
    OnALine(Window),
    Indexed(Member),
}

impl Made {
    pub fn of(
        rules: Rules,
        source: &Arc<Source>,
        is_tabled: bool,
        maker: &Maker,
    ) -> std::result::Result<Made, Obstacle> {
        let names = rules.names(source.program.function(rules.headers[0]));
        let inputs = rules.inputs.clone();
        match Line::of(rules.clone(), names.clone()) {
            Ok(mut line) => {
                let new_loop = |_: &str, step, is_counted| maker.new_loop(step, is_counted);
                let ways = Arc::new(Ways::of(&mut line, is_tabled, maker.is_eager(), new_loop)?);
                let kind = Kind::OnALine(Window { ways, header: 0, first_calls: None });
                Ok(Made { inputs, form: line.form(), kind })
            }
            Err(obstacle) => {
                let indexed = Indexed::of(&rules).ok_or(obstacle)?;
                let form = indexed.form(&names);
                let family =
                    Arc::new(Family::new(indexed, source.clone(), names, is_tabled, maker.clone()));
                Ok(Made { inputs, form, kind: Kind::Indexed(Member { family, header: 0 }) })
            }
        }
    }

    /// Whether it is for a call with these arguments.
    pub fn fits(&self, args: &[Value]) -> bool {
        leaves_of(&self.inputs, args).is_some()
    }

    /// As a [`Window`] is called.
    pub fn call(&self, args: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        match &self.kind {
            Kind::OnALine(window) => window.call(args, meter),
            Kind::Indexed(member) => member.call(args, meter),
        }
    }

    /// As [`Family::latest`].
    pub fn latest(&self) -> Option<std::result::Result<Arc<Loop>, Obstacle>> {
        match &self.kind {
            Kind::OnALine(window) => Some(Ok(window.ways.up.clone())),
            Kind::Indexed(member) => member.family.latest(),
        }
    }
}
