use super::*;
use crate::quota::Quota;
use crate::syntax::{Operators, decode, read_term};
use rru_ir::meter::Limits;

const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 20 };

/// The outputs of a goal whose outputs are variables, `false`, or the error.
fn solve(goal: &str) -> String {
    let quota = Quota::unlimited();
    let source = decode("goal", goal.as_bytes(), &quota).unwrap();
    let term = read_term(source, &Operators::default(), &quota).unwrap();
    let (name, args) = term.functor().unwrap();
    let mode: Vec<bool> = args.iter().map(|arg| arg.to_value().is_ok()).collect();
    assert!(modes(name, args.len()).contains(&mode), "{goal}");
    let inputs: Vec<Value> = args.iter().filter_map(|arg| arg.to_value().ok()).collect();
    match lookup(name, &mode).unwrap().call(&inputs, &mut Meter::new(&LIMITS)) {
        Ok(Some(outputs)) => {
            crate::syntax::writeq(&Value::list(outputs.to_vec()), &Default::default())
        }
        Ok(None) => "false".into(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn answers_are_swi_prologs() {
    for (goal, outputs) in [
        ("msort([c,2,a,2], _)", "[[2,2,a,c]]"),
        ("sort([1,b,1.0,b], _)", "[[1.0,1,b]]"),
        ("sort(1, @>, [f(1,a),f(1,b),f(2,a)], _)", "[[f(2,a),f(1,a)]]"),
        ("keysort([b-1,a-2,b-0], _)", "[[a-2,b-1,b-0]]"),
        ("compare(_, 1, a)", "[<]"),
        ("functor([a], _, _)", "['[|]',2]"),
        ("arg(0, f(a), _)", "false"),
        ("f(a,b) =.. _", "[[f,a,b]]"),
        ("_ =.. ['[|]',a,[]]", "[[a]]"),
        ("is_list([a|b])", "false"),
        ("atom_length(año, _)", "[3]"),
        ("atom_chars(-1.5, _)", "[[-,'1','.','5']]"),
        ("atom_codes(_, `12`)", "['12']"),
        ("number_codes(_, \" 0x1A\")", "[26]"),
        ("number_chars(1, ['0','1'])", "[]"),
        ("atom_number(' 1', _)", "false"),
        ("name(_, `12`)", "[12]"),
        ("atom_concat(1, 2, 12)", "[]"),
        ("atom_concat(_, 2, 12)", "['1']"),
        ("atomic_list_concat(_, ',', '1,b,')", "[['1',b,'']]"),
        (r#"split_string("//a//b//", "/", "/", _)"#, r#"[["a","b"]]"#),
        (r#"split_string("a, ,b", ",", " ", _)"#, r#"[["a","","b"]]"#),
        ("sub_atom(hello, 1, _, 2, _)", "[2,el]"),
        ("sub_atom(hello, _, _, 0, lo)", "[3,2]"),
        ("upcase_atom(aßé, _)", "['AßÉ']"),
        ("char_type('A', upper(a))", "[]"),
        ("'$code_type'(0'7, digit, _)", "[7]"),
    ] {
        assert_eq!(solve(goal), outputs, "{goal}");
    }
}

#[test]
fn errors_name_the_value_and_the_predicate() {
    assert_eq!(solve("msort(a, _)"), "msort/2: type error: expected a list, but got a");
    assert!(solve("number_codes(_, `1x`)").contains("\"1x\" is not a number"));
    let long = "a".repeat(300_000);
    assert!(solve(&format!("atom_concat({long}, {long}, _)")).contains("too large"));
    assert!(solve(&format!("keysort([{long}], _)")).len() < 200);
}

#[test]
fn the_first_matching_fact_wins() {
    let row = |input: i64, output: i64| (vec![input.into()], vec![output.into()]);
    let table = FactTable::new(vec![row(1, 10), row(2, 20), row(1, 30)]);
    let find = |input| table.call(&[input], &mut Meter::new(&LIMITS)).unwrap();
    assert_eq!(find(1.into()).unwrap()[..], [10.into()]);
    assert_eq!(find(Value::Float(1.0)), None);
}

#[test]
fn memo_tables_are_separate_and_count_as_memory() {
    let meter = &mut Meter::new(&LIMITS);
    let store = rru_ir::memo::Store::new(7, 1);
    let full = (0..100_000).find_map(|n| store.call(&[n.into(), (n * n).into()], meter).err());
    assert_eq!(full.unwrap().kind(), ErrorKind::Memory);
    assert_eq!(
        rru_ir::memo::Lookup::new(7).call(&[9.into()], meter).unwrap().unwrap()[..],
        [81.into()]
    );
    assert_eq!(rru_ir::memo::Lookup::new(8).call(&[9.into()], meter).unwrap(), None);
}
