use super::*;
use crate::error::ErrorKind;
use crate::meter::Limits;
use fastrand::Rng;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 30 };
const LARGE_WORDS: usize = LARGE_BYTES / 8;

/// Positive, and often with long runs of zeros or ones, where carries go wrong.
fn number(rng: &mut Rng, words: usize) -> Int {
    let filler = [None, None, Some(0), Some(u64::MAX)][rng.usize(..4)];
    let mut limbs: Vec<u64> =
        (0..words).map(|_| filler.filter(|_| rng.u16(..) > 8).unwrap_or(rng.u64(..))).collect();
    limbs[words - 1] |= 1;
    Int::from_limbs(false, &limbs)
}

fn signed(rng: &mut Rng, words: usize) -> Int {
    if rng.bool() { number(rng, words) } else { -&number(rng, words) }
}

/// Runs a test with so little scratch space that every large operation is done in parts.
fn in_parts(rounds: u64, test: impl Fn(&Work, &mut Rng)) {
    let work = Work { meter: &Meter::new(&LIMITS), scratch: 200_000.0 };
    (0..rounds).for_each(|seed| test(&work, &mut Rng::with_seed(seed)));
}

#[test]
fn products_and_divisions_in_parts_are_the_librarys() {
    in_parts(40, |work, rng| {
        let words = rng.usize(LARGE_WORDS..3 * LARGE_WORDS);
        let other = [3, 40, words / 2, words - 1, rng.usize(1..words)][rng.usize(..5)];
        let a = signed(rng, words);
        let b = signed(rng, other);
        let product = &a * &b;
        assert!(work.product(&a, &b).unwrap() == product);
        for dividend in [a, &product - &Int::ONE, product] {
            let wanted = [Division::Quot, Division::Rem, Division::Div, Division::Mod];
            let wanted = wanted[rng.usize(..4)];
            assert!(
                work.divide(wanted, &dividend, &b).unwrap() == wanted.by_library(&dividend, &b)
            );
        }
    });
}

#[test]
fn powers_in_parts_are_the_librarys() {
    in_parts(40, |work, rng| {
        let words = [1, 1, 3, 300].map(|most| rng.usize(1..=most));
        let base = &signed(rng, words[3]) << rng.u64(..3);
        let exponent = 2 * LARGE_WORDS as u64 / words[3] as u64 + rng.u64(..9);
        assert!(power(&base, &exponent.into(), work.meter).unwrap() == base.pow(exponent));
        let modulus = [Int::ONE, number(rng, words[0]), number(rng, words[3])];
        let modulus = &modulus[rng.usize(..3)];
        let exponent = &number(rng, words[2]) >> rng.u64(..70);
        let found = work.power_modulo(&base.mod_floor(modulus), &exponent, modulus).unwrap();
        assert!(found == base.pow_mod(&exponent, modulus));
    });
}

#[test]
fn divisors_by_halves_are_the_librarys() {
    in_parts(300, |work, rng| {
        let [common, a, b] = [(); 3].map(|()| {
            let words = rng.usize(1..60);
            number(rng, words)
        });
        let mut pair = [&a * &common, &b * &common];
        pair.sort_by(|a, b| b.cmp(a));
        assert_eq!(work.gcd(pair.clone(), 128).unwrap(), pair[0].gcd(&pair[1]));
    });
}

#[test]
fn digits_by_halves_are_the_librarys() {
    in_parts(200, |work, rng| {
        let words = rng.usize(1..40);
        let round = Int::from(10).pow(rng.u64(1..500));
        let a = [number(rng, words), &round - &Int::ONE, round][rng.usize(..3)].clone();
        let mut text = String::new();
        let mut append = |piece: &str| {
            text.push_str(piece);
            Ok(())
        };
        work.write_decimal(a.clone(), rng.u64(1..50), &mut append).unwrap();
        assert_eq!(text, a.to_string());
        assert_eq!(work.read_digits(&text, 10, rng.u64(1..50)).unwrap(), a);
    });
}

fn peak(work: impl FnOnce()) -> f64 {
    allocation_counter::measure(work).bytes_max as f64
}

#[test]
fn the_library_keeps_to_its_measured_peaks() {
    let rng = &mut Rng::with_seed(1);
    for words in [23_000, 26_000, 33_000] {
        let a = number(rng, words);
        for other in [1, 16, 32, 300, words / 8, words / 2, words * 9 / 10, words] {
            let b = number(rng, other);
            let slack = 4096.0 + bytes(&a) / 20.0;
            let allowed = bytes(&a) + bytes(&b) + product_scratch(&a, &b) + slack;
            let found = peak(|| drop(&a * &b));
            assert!(found <= allowed, "{words} * {other}: {found}");
            for wanted in [Division::Quot, Division::Rem, Division::Div, Division::Mod] {
                let found = peak(|| drop(wanted.by_library(&a, &b)));
                assert!(
                    found <= wanted.library_peak(&a, &b) + slack,
                    "{words} {wanted:?} {other}: {found}"
                );
            }
        }
    }
}

#[test]
fn operations_in_parts_keep_to_their_peaks() {
    let rng = &mut Rng::with_seed(1);
    let a = number(rng, 200_000);
    let work = Work { meter: &Meter::new(&LIMITS), scratch: 0.75 * bytes(&a) };
    let check = |name: &str, sizes: f64, operation: &dyn Fn()| {
        let found = (peak(operation) - work.scratch) / bytes(&a);
        assert!(found <= sizes, "{name} takes {found:.1}");
    };
    for words in [2_000, 100_000, 190_000] {
        let b = number(rng, words);
        check("a product", 1.0 + bytes(&b) / bytes(&a), &|| drop(work.product(&a, &b)));
        check("a division", divide::PEAK_IN_PARTS, &|| drop(work.div_rem(&a, &b)));
    }
    let write = || drop(work.write_decimal(a.clone(), 1 << 17, &mut |_| Ok(())));
    check("decimal", divide::PEAK_IN_PARTS + 1.0, &write);
}

#[test]
fn long_operations_are_stopped_midway() {
    let rng = &mut Rng::with_seed(1);
    let a = number(rng, 8 * LARGE_WORDS);
    let b = number(rng, 8 * LARGE_WORDS);
    type Operation<'a> = &'a dyn Fn(&Meter) -> Result<()>;
    let operations: [Operation; 6] = [
        &|meter| power(&3.into(), &1_000_000_000.into(), meter).map(drop),
        &|meter| power_modulo(&a, &a, &b, meter).map(drop),
        &|meter| power_modulo(&a, &a, &1_000_003.into(), meter).map(drop),
        &|meter| gcd(&a, &b, meter).map(drop),
        &|meter| write_decimal(&a, meter, &mut |_| Ok(())),
        &|meter| read_digits(&"7".repeat(1 << 22), 10, meter).map(drop),
    ];
    for operation in operations {
        let polls = AtomicUsize::new(0);
        let cancelled = AtomicBool::new(false);
        let count = |_: &Meter| cancelled.store(polls.fetch_add(1, Relaxed) >= 4, Relaxed);
        let mut meter = Meter::new(&LIMITS);
        meter.cancelled = Some(&cancelled);
        meter.progress = Some(&count);
        assert_eq!(operation(&meter).unwrap_err().kind(), ErrorKind::Cancelled);
    }
}
