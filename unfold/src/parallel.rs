//! Shares large products between two cores.

use rru_ir::bignum::whole_product;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// Below this size of operand, starting a thread costs more than it saves.
const MIN_BITS: u64 = 1 << 17;

static SEVERAL_CORES: LazyLock<bool> =
    LazyLock::new(|| std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1));

/// Applies `work`, whose operands have about so many bits, to each item.
pub fn map<T: Sync, R: Send>(
    items: &[T],
    bits: u64,
    meter: &Meter,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    if bits < MIN_BITS || items.len() < 2 || !*SEVERAL_CORES {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        claimed.map_while(|index| Some((index, work(items.get(index)?)))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        // If no thread can be had, this one does all the work.
        let helper = std::thread::Builder::new().spawn_scoped(scope, take_turns);
        let mut results = take_turns();
        if let Ok(helper) = helper {
            // Only this thread's polls may learn of an interrupt, which the helper's then pass on.
            while meter.stops_at_once && !helper.is_finished() && meter.poll().is_ok() {
                std::thread::sleep(Duration::from_micros(50));
            }
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// One large product, as two that each take half of the larger factor.
pub fn multiply(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    let (small, large) = if a.bits() < b.bits() { (a, b) } else { (b, a) };
    if small.bits() < MIN_BITS || !*SEVERAL_CORES {
        return whole_product(a, b, meter);
    }
    let middle = large.bits() / 128 * 64;
    let high = large >> middle;
    let halves = [large - &(&high << middle), high];
    let products = map(&halves, small.bits(), meter, |half| whole_product(half, small, meter));
    let products = products.into_iter().collect::<Result<Vec<Int>>>()?;
    Ok((&products[1] << middle) + &products[0])
}
