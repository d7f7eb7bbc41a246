//! What a direct call runs on: the caller's stack, and in it a buffer, a few cells, and those fields
//! of a runtime that native code reads. The meter is null.

use super::word::{CELL_BYTES, Form, WIDE, Word};
use super::{Entry, Runtime, helpers};
use rru_ir::program::{Node, Test};
use rru_ir::value::Value;
use std::mem::{MaybeUninit, forget, replace};
use std::ptr::null_mut;

pub const BUFFER_WORDS: usize = 16;
const CELLS: usize = 3 * BUFFER_WORDS;

#[repr(C, align(16))]
struct Cell([i64; 2]);

/// Gives whether the code answered, with integers.
///
/// # Safety
/// The entry calls no helper but those of [`substitute`]. It has these counts of inputs and
/// outputs, and uses at most [`BUFFER_WORDS`] of the buffer.
#[inline(always)]
pub unsafe fn call(entry: Entry, inputs: &[Value], outputs: &mut [Value]) -> bool {
    let mut buffer = [const { MaybeUninit::<Word>::uninit() }; BUFFER_WORDS];
    let mut cells = [const { MaybeUninit::<Cell>::uninit() }; CELLS];
    let mut runtime = MaybeUninit::<Runtime>::uninit();
    let (buffer, cells) = (buffer.as_mut_ptr().cast::<Word>(), cells.as_mut_ptr().cast::<Cell>());
    let runtime = runtime.as_mut_ptr();
    // SAFETY: there is a word and a cell for each input, the code reads only the fields that are
    // written here, and it writes every output before it succeeds.
    unsafe {
        for (index, input) in inputs.iter().enumerate() {
            let word = match Form::of(input) {
                Form::Immediate(word) if word.is_small() => word,
                Form::Cell(WIDE, halves) => {
                    cells.add(index).write(Cell(halves));
                    Word::tagged(cells.add(index).expose_provenance(), WIDE)
                }
                _ => return false,
            };
            buffer.add(index).write(word);
        }
        (&raw mut (*runtime).heap.next).write(cells.add(inputs.len()).expose_provenance());
        (&raw mut (*runtime).heap.limit).write(cells.expose_provenance() + CELLS * CELL_BYTES);
        (&raw mut (*runtime).buffer_start).write(buffer);
        (&raw mut (*runtime).call.meter).write(null_mut());
        let first = entry(0, runtime).first;
        if first == Word::FAIL {
            return false;
        }
        for (index, output) in outputs.iter_mut().enumerate() {
            let word = if index == 0 { first } else { buffer.add(index).read() };
            // Assignment would call the destructor, which `[]` does not need.
            if !word.put_integer(|value| forget(replace(output, value))) {
                return false;
            }
        }
    }
    true
}

/// What a direct call has in place of the helper at this address. Without one it declines.
pub fn substitute(helper: usize) -> Option<*const ()> {
    let pairs: [(*const (), *const ()); 2] = [
        (helpers::remainder as _, helpers::remainder as _),
        (helpers::holds as _, holds_of_integers as _),
    ];
    pairs.into_iter().find(|(general, _)| general.addr() == helper).map(|(_, direct)| direct)
}

extern "C" fn holds_of_integers(node: &Node, a: Word, b: Word, _site: usize) -> Word {
    match (node, a.integer().zip(b.integer())) {
        (
            Node::Branch { test: Test::Arithmetic(wanted, ..) | Test::Order(wanted, ..), .. },
            Some((a, b)),
        ) => Word(wanted.holds(a.cmp(&b)).into()),
        _ => Word::FAIL,
    }
}
