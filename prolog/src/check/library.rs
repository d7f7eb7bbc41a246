//! The library, which is written in Prolog. A paragraph is read when its name is first used.

use super::predicate::{Definition, Predicate};
use crate::quota::Quota;
use crate::syntax::{Operators, Reader};
use rru_ir::source::Source;
use rru_ir::sync::{LazyLock, OnceLock};
use std::collections::BTreeMap;
use std::sync::Arc;

struct Paragraph {
    text: &'static str,
    predicates: OnceLock<Vec<Predicate>>,
}

static PARAGRAPHS: LazyLock<BTreeMap<&str, Paragraph>> = LazyLock::new(|| {
    paragraphs()
        .map(|(name, text)| (name, Paragraph { text, predicates: OnceLock::new() }))
        .collect()
});

/// Each paragraph, with the one name that it defines.
fn paragraphs() -> impl Iterator<Item = (&'static str, &'static str)> {
    let files = [
        include_str!("library/lists.pl"),
        include_str!("library/numbers.pl"),
        include_str!("library/control.pl"),
    ];
    files.into_iter().flat_map(|file| file.split("\n\n")).filter_map(|text| {
        let (name, _) = text.lines().find(|line| !line.starts_with('%'))?.split_once('(')?;
        Some((name.trim_matches('\''), text))
    })
}

pub(super) fn find(name: &str, arity: usize) -> Option<&'static Predicate> {
    let paragraph = PARAGRAPHS.get(name)?;
    let predicates = paragraph.predicates.get_or_init(|| read(paragraph.text));
    predicates.iter().find(|predicate| predicate.arity == arity)
}

pub(super) fn public_names() -> impl Iterator<Item = &'static str> {
    paragraphs().map(|(name, _)| name).filter(|name| !name.starts_with('$'))
}

fn read(text: &str) -> Vec<Predicate> {
    let quota = Quota::unlimited();
    let mut reader = Reader::new(Arc::new(Source { name: "<library>".into(), text: text.into() }));
    let (mut operators, mut predicates) = (Operators::default(), Vec::<Predicate>::new());
    while let Some(term) =
        reader.next_clause(&mut operators, &quota).expect("the library is well formed")
    {
        let Ok(Definition::Rule(indicator, kind, clause)) = Definition::of(&term) else {
            unreachable!("the library has only clauses")
        };
        if predicates.last().is_none_or(|last| last.arity != indicator.1) {
            predicates
                .push(Predicate { library: true, ..Predicate::new(indicator, term.span.clone()) });
        }
        if let Some(last) = predicates.last_mut() {
            last.add(kind, *clause);
        }
    }
    predicates
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_paragraph_defines_one_name_of_its_own() {
        assert_eq!(paragraphs().count(), PARAGRAPHS.len());
        for (name, text) in paragraphs() {
            let predicates = read(text);
            let heads = predicates.iter().flat_map(|p| &p.clauses).map(|c| c.head.functor());
            assert!(heads.flatten().all(|(own, _)| own == name), "{name}");
        }
    }
}
