//! What the unfolder asks of a code generator.

use super::{Arithmetic, Fused, Fusion, Numbers, Shape};
use rru_ir::error::Result;
use rru_ir::int::Int;
use std::sync::Arc;

pub trait Compiler: Send + Sync {
    /// Code for a shape. Equal shapes may share it.
    fn shape(&self, shape: &Shape, arithmetic: Arithmetic) -> Result<Arc<dyn Code>>;

    /// Code for a whole ladder.
    fn fuse(&self, fusion: &Fusion) -> Result<Box<dyn Fused>>;
}

/// The native code of a shape, which is freed with its last rung.
pub trait Code: Send + Sync {
    /// Does what [`Shape::interpret`] does.
    fn apply(&self, modulus: Option<&Int>, coefficients: &Numbers, vector: &mut Numbers) -> bool;

    /// Notes, for listings, that a rung of this recursion points at the code.
    fn note_rung(&self, recursion: &str, level: u64);
}
