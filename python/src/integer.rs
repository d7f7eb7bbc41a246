//! Integers cross as words, or else as the bytes of their magnitude.

use crate::raw;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt};
use rru_ir::int::Int;

const LIMB_BYTES: usize = size_of::<u64>();

#[inline]
pub fn import(object: &Bound<'_, PyAny>) -> PyResult<Int> {
    match raw::word(object) {
        Some(word) => Ok(word.into()),
        None => import_large(object),
    }
}

fn import_large(object: &Bound<'_, PyAny>) -> PyResult<Int> {
    if let Ok(wide) = object.extract::<i128>() {
        return Ok(wide.into());
    }
    let py = object.py();
    let bits: usize = object.call_method0(intern!(py, "bit_length"))?.extract()?;
    let length = bits.div_ceil(64) * LIMB_BYTES;
    let arguments = (length, intern!(py, "little"));
    let bytes = object.abs()?.call_method1(intern!(py, "to_bytes"), arguments)?;
    let (limbs, _) = bytes.cast::<PyBytes>()?.as_bytes().as_chunks::<LIMB_BYTES>();
    let limbs: Vec<u64> = limbs.iter().map(|limb| u64::from_le_bytes(*limb)).collect();
    Ok(Int::from_limbs(object.lt(0)?, &limbs))
}

#[inline]
pub fn export<'py>(py: Python<'py>, int: &Int) -> PyResult<Bound<'py, PyAny>> {
    if let Some(word) = int.to_i64() {
        return Ok(word.into_pyobject(py)?.into_any());
    }
    if let Some(word) = int.to_u64() {
        return Ok(word.into_pyobject(py)?.into_any());
    }
    let limbs = int.limbs();
    let bytes = PyBytes::new_with(py, limbs.len() * LIMB_BYTES, |bytes| {
        let (places, _) = bytes.as_chunks_mut::<LIMB_BYTES>();
        places.iter_mut().zip(&limbs).for_each(|(place, limb)| *place = limb.to_le_bytes());
        Ok(())
    })?;
    let arguments = (bytes, intern!(py, "little"));
    let magnitude = py.get_type::<PyInt>().call_method1(intern!(py, "from_bytes"), arguments)?;
    if int.is_negative() { magnitude.neg() } else { Ok(magnitude) }
}
