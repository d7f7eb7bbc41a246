//! Compiled shapes against the interpreter of shapes.

use crate::{Backend, RungCompiler};
use fastrand::Rng;
use rru_ir::int::Int;
use rru_unfold::rung::{Arithmetic, Compiler, GROUP_BITS, Numbers, Op, Shape};

fn shape(rng: &mut Rng, arithmetic: Arithmetic) -> Shape {
    let size = if rng.u8(..8) == 0 { 11 } else { rng.usize(1..=4) };
    let is_on_bits = arithmetic == Arithmetic::Wrapping && rng.bool();
    let mut op = || {
        let [row, column, first] = [size, size, 9].map(|end| rng.usize(..end));
        match rng.u8(..4) {
            0 if is_on_bits => Op::Xor { first },
            _ if is_on_bits => Op::LookUp { column, groups: rng.usize(1..=64 / GROUP_BITS), first },
            0 => Op::Add { row, column },
            1 => Op::Dot { row, first },
            _ => Op::MultiplyAdd { row, column, coefficient: first },
        }
    };
    Shape { size, ops: (0..size + 2).map(|_| op()).collect() }
}

/// Near an edge of a word, or small.
fn word(rng: &mut Rng) -> i64 {
    let edge = rng.choice([1i64, -1]).unwrap() << rng.u32(..64);
    edge.wrapping_add(rng.i64(-1..=1)) >> rng.choice([0, 30, 45, 60]).unwrap()
}

#[test]
fn compiled_shapes_agree_with_their_interpreter() {
    use Arithmetic::*;
    let rng = &mut Rng::with_seed(1);
    let mut applied = 0;
    for arithmetic in [Checked, Wrapping, Modular, Integers, Residues].repeat(30) {
        let shape = shape(rng, arithmetic);
        let backend =
            if crate::HAS_LLVM && rng.u8(..4) == 0 { Backend::Llvm } else { Backend::Cranelift };
        let code = RungCompiler::new(backend).shape(&shape, arithmetic).unwrap();
        for _ in 0..40 {
            let bound = rng.i64(2..) >> rng.u32(..60) | 2;
            let modulus = matches!(arithmetic, Modular | Residues).then(|| Int::from(bound));
            let mut numbers = |count: usize| {
                let reduced =
                    |word: i64| if modulus.is_some() { word.rem_euclid(bound) } else { word };
                let mut numbers = Numbers::Words((0..count).map(|_| reduced(word(rng))).collect());
                if matches!(arithmetic, Integers | Residues) {
                    numbers.widen();
                }
                numbers
            };
            let coefficients =
                numbers(shape.coefficients()).with_companions(arithmetic, modulus.as_ref());
            let before = numbers(shape.size);
            let mut found = before.clone();
            if !code.apply(modulus.as_ref(), &coefficients, &mut found) {
                assert_eq!((arithmetic, found), (Checked, before));
                continue;
            }
            // Sums in another order may overflow where these did not, so the reference has no words.
            let [mut expected, mut coefficients] = [before, coefficients];
            if arithmetic == Checked {
                [&mut expected, &mut coefficients, &mut found].into_iter().for_each(Numbers::widen);
            }
            assert!(shape.interpret(arithmetic, modulus.as_ref(), &coefficients, &mut expected));
            assert_eq!(found, expected, "{shape:?} {arithmetic:?} {coefficients:?}");
            applied += 1;
        }
    }
    assert!(applied > 5000, "{applied}");
}

#[test]
fn equal_shapes_share_their_code() {
    let compiler = RungCompiler::new(Backend::Cranelift);
    let shape = shape(&mut Rng::with_seed(2), Arithmetic::Modular);
    let codes = [0, 1].map(|_| compiler.shape(&shape, Arithmetic::Modular).unwrap());
    assert_eq!(compiler.functions().len(), 1);
    drop(codes);
    assert!(compiler.functions().is_empty());
}
