//! From the bytes of a file to text with `\n` line ends.

use crate::quota::{Quota, allowed_bytes};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rru_ir::error::{Error, Result};
use rru_ir::meter::Limits;
use rru_ir::source::Source;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

/// The largest program or input that is read.
pub const MAX_SOURCE_BYTES: usize = 256 << 20;

/// A source is held as it was given, and decoded.
const COPIES: usize = 2;

pub(super) fn check_size(name: &str, bytes: usize) -> Result<()> {
    if bytes <= MAX_SOURCE_BYTES {
        return Ok(());
    }
    let limit = MAX_SOURCE_BYTES >> 20;
    Err(Error::program(format!("{name} is too large: the limit is {limit} MiB")))
}

/// The bytes of a file. Of one that is too long, it reads only enough for [`decode`] to refuse it.
pub fn read_file(path: &Path, limits: &Limits) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(4096);
    File::open(path)?.take(longest_source(limits) as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The size above which [`decode`] refuses a source.
pub fn longest_source(limits: &Limits) -> usize {
    MAX_SOURCE_BYTES.min(allowed_bytes(limits) / COPIES)
}

/// A source from the bytes of a file, whatever its encoding and line ends.
pub fn decode(name: &str, bytes: &[u8], quota: &Quota) -> Result<Arc<Source>> {
    check_size(name, bytes.len())?;
    quota.take(COPIES * bytes.len())?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let bytes = &bytes[mark..];
    let text = if encoding == UTF_8 {
        // The library would first ask the processor for its features, which a virtual one is slow to tell.
        str::from_utf8(bytes).map_or_else(|_| decode_mixed(bytes).into(), Cow::from)
    } else {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
            Error::program(format!("{name} is not valid {}", encoding.name()))
                .with_help("the file may be cut short, or not be text; save it as UTF-8")
        })?
    };
    if text.contains('\0') {
        return Err(Error::program(format!("{name} is not a text file: it holds a zero byte"))
            .with_help("rru reads UTF-8, UTF-16 and Windows-1252"));
    }
    Ok(Arc::new(Source { name: name.into(), text: normalise(text) }))
}

/// Prolog is mostly ASCII, so UTF-16 shows as zeros in every other byte.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let pairs = bytes.chunks_exact(2).take(4096);
    let zeros = |side: usize| pairs.clone().filter(|pair| pair[side] == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even && 8 * odd >= pairs.len() => UTF_16LE,
        (even, odd) if even > odd && 8 * even >= pairs.len() => UTF_16BE,
        _ => UTF_8,
    }
}

/// Line by line, so that one pasted Windows-1252 comment does not garble a UTF-8 file.
fn decode_mixed(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r');
    lines
        .map(|line| match str::from_utf8(line) {
            Ok(line) => line.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
        })
        .collect()
}

/// Unifies line ends, and drops the Ctrl-Z that DOS tools append.
fn normalise(text: Cow<str>) -> String {
    let mut text = match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.into_owned(),
    };
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}
