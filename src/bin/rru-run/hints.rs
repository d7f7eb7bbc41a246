//! Hints for the slips that a new user makes. They change no status and no answer.

use crate::args::Args;
use clap::error::{ContextKind, ContextValue, ErrorKind as UsageKind};
use rru::Value;

pub const NO_INPUT: &str =
    "give each input as in `--input 10`, or write a whole call as in `--query 'goal(10, X)'`";

/// For a word that follows the file with no flag before it.
pub fn stray_argument(error: &clap::Error) -> Option<String> {
    let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg) else { return None };
    let is_flag = word.starts_with('-') && !word[1..].starts_with(|c: char| c.is_ascii_digit());
    if error.kind() != UsageKind::UnknownArgument || is_flag {
        return None;
    }
    Some(match word.starts_with(char::is_lowercase) && word.contains('(') {
        true => format!("to run a goal, write `--query '{word}'`"),
        false if word.parse::<u128>().is_ok() => {
            format!("to pass an input, write `--input {word}`")
        }
        false => "to pass an input, write `--input` before it".into(),
    })
}

/// For `1,000,000`, which is three terms.
pub fn digit_groups(args: &Args) -> Option<String> {
    let is_grouped = |text: &str| {
        let mut groups = text.trim_start_matches('-').split(',');
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        text.contains(',')
            && groups.next().is_some_and(is_digits)
            && groups.all(|group| group.len() == 3 && is_digits(group))
    };
    // Among a goal's arguments, only a group with a leading zero is surely a slip.
    let mut words =
        args.query.iter().flat_map(|goals| goals.split(|c: char| c != ',' && !c.is_ascii_digit()));
    let in_query = words.find_map(|word| {
        Some(word.trim_matches(',')).filter(|word| is_grouped(word) && word.contains(",0"))
    });
    let number =
        args.input.iter().map(|text| text.trim()).find(|text| is_grouped(text)).or(in_query)?;
    let joined = number.replace(',', "_");
    Some(format!("a comma separates terms: write {number} as {joined}"))
}

/// For `1e6` as a depth: a float never matches the integer of a base case.
pub fn whole_float(inputs: &[Value]) -> Option<String> {
    let is_whole_float = |input: &&Value| {
        input.to::<rru::Integer>().is_err()
            && input.to::<f64>().is_ok_and(|float| float.fract() == 0.0)
    };
    let input = inputs.iter().find(is_whole_float)?;
    let float = input.to::<f64>().ok()?;
    let integer = match format!("{float:e}").split_once('e')? {
        ("1", power) if float >= 1e4 => format!("10^{power}"),
        _ => format!("{float}"),
    };
    Some(format!("{input} is a float, which matches no integer; for an integer, write {integer}"))
}
