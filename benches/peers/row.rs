//! A line of the table.

use crate::support::{rounded, table_row, time_text};
use std::fmt;

/// The titles of the columns after the first.
pub const TITLES: &[&str] =
    &["rru", "Peer", "Peer's time", "rru / peer", "Target", "Compile", "First call", "Peak memory"];

/// What rru did. Times are in seconds.
#[derive(Clone, Default)]
pub struct Measured {
    pub work: String,
    pub time: f64,
    pub compile: Option<f64>,
    /// From a new engine to its first answer.
    pub first_call: Option<f64>,
    pub peak_kibibytes: Option<u64>,
}

pub struct Row {
    rru: Measured,
    peer: &'static str,
    /// None if the peer is not installed.
    peer_time: Option<f64>,
    target: Option<f64>,
}

impl Measured {
    /// `target` is the highest ratio of rru's time to the peer's that we aim for.
    pub fn beside(
        &self,
        peer: &'static str,
        peer_time: impl Into<Option<f64>>,
        target: impl Into<Option<f64>>,
    ) -> Row {
        Row { rru: self.clone(), peer, peer_time: peer_time.into(), target: target.into() }
    }
}

fn ratio_text(ratio: f64) -> String {
    let short = |number| {
        let text = rounded(number);
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text }
            .to_string()
    };
    if ratio <= 0.5 { format!("1/{}", short(ratio.recip())) } else { short(ratio) }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Row { rru, peer, peer_time, target } = self;
        let ratio = peer_time.map(|peer_time| rru.time / peer_time);
        let target = target.map(|target| match ratio {
            Some(ratio) if ratio > target => format!("{}, missed", ratio_text(target)),
            _ => ratio_text(target),
        });
        let memory = rru.peak_kibibytes.map(|size| format!("{:.1} MiB", size as f64 / 1024.0));
        let cells = [
            Some(rru.work.clone()),
            Some(time_text(rru.time)),
            Some(peer.to_string()),
            Some(peer_time.map_or("missing".into(), time_text)),
            ratio.map(ratio_text),
            target,
            rru.compile.map(time_text),
            rru.first_call.map(time_text),
            memory,
        ];
        f.write_str(&table_row(cells.map(Option::unwrap_or_default)))
    }
}
