//! The integration tests, in one binary so that Cranelift is linked once.

#[cfg(feature = "cli")]
mod command;
mod control;
mod corpus;
mod embedding;
mod hosts;
mod imports;
mod language;
mod library;
mod limits;
mod reading;
mod resources;
mod support;
mod swipl;
mod tiers;
mod unfolding;
