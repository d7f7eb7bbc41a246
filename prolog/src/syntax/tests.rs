use super::*;
use std::time::{Duration, Instant};

fn source(text: &str) -> Arc<Source> {
    Arc::new(Source { name: "test.pl".into(), text: text.into() })
}

fn decode(name: &str, bytes: &[u8]) -> Result<Arc<Source>> {
    super::decode(name, bytes, &Quota::unlimited())
}

fn value(text: &str) -> Value {
    read_value(source(text), &Operators::default(), &Quota::unlimited())
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn clauses(source: Arc<Source>) -> Result<(Vec<Term>, Operators)> {
    let (mut reader, mut operators) = (Reader::new(source), Operators::default());
    let mut clauses = Vec::new();
    while let Some(clause) = reader.next_clause(&mut operators, &Quota::unlimited())? {
        clauses.push(clause);
    }
    Ok((clauses, operators))
}

fn last_clause(text: &str) -> String {
    let (clauses, operators) = clauses(source(text)).unwrap();
    write_term(clauses.last().unwrap(), 1200, &operators)
}

#[test]
fn literals_read_as_in_swi_prolog() {
    for (text, written) in [
        ("[0'a, 0''', 0' , 0'\\n, 0xfF, 0o17, 0b101, 36'z]", "[97,39,32,10,255,15,5,35]"),
        ("[1_000_000, 1 000, 1_\n 0]", "[1000000,1000,10]"),
        ("[1e10, 1.0e15, 1.5E-7, 0.0001, -0.0]", "[10000000000.0,1.0e+15,1.5e-7,0.0001,-0.0]"),
        ("[1.0Inf, -1.0Inf, 1.5NaN]", "[1.0Inf,-1.0Inf,1.5NaN]"),
        (r"'\s\u00e9\101\\x41''\e'", r"' éAA\'\x1B\'"),
        ("'a\\c\n  b'", "ab"),
        (r#"["a\"b'", `ab`, año, 'Él', '[]', {}]"#, r#"["a\"b'",[97,98],año,'Él','[]',{}]"#),
        ("/* a /* b */ c */ x % y", "x"),
    ] {
        assert_eq!(writeq(&value(text), &Operators::default()), written);
    }
}

#[test]
fn operators_read_and_write_as_in_swi_prolog() {
    for (text, written) in [
        ("-(1)", "- 1"),
        ("1 - -1", "1- -1"),
        ("1 -2", "1-2"),
        ("-(2)^2", "(- 2)^2"),
        ("(-2)^2", "-2^2"),
        ("-(-(a))", "- -a"),
        ("-(a+b)", "- (a+b)"),
        ("1-(2-3)", "1-(2-3)"),
        ("(a+b) rem (c+d)", "(a+b)rem(c+d)"),
        ("1 rem -1", "1 rem -1"),
        ("- = -", "(-)=(-)"),
        ("f(+, :-, a:-b, (a,b))", "f(+,:-,(a:-b),(a,b))"),
        ("[a,b|[c|-]]", "[a,b,c|-]"),
        ("'{}'((a,b))", "{a,b}"),
        ("(a | b ; c -> d)", "a|b;c->d"),
        ("f(',', '|', '.', ;)", "f(',','|','.',;)"),
    ] {
        assert_eq!(writeq(&value(text), &Operators::default()), written);
        assert_eq!(value(written), value(text));
    }
}

#[test]
fn library_operators_are_implied_and_disturb_nothing() {
    let rule = "step @ sum(N, S) <=> N > 1 | S := 8*N - 28, T #= S mod 2";
    assert_eq!(last_clause(&format!("{rule}.")), rule);
    assert_eq!(last_clause(":- associative join/3."), ":- associative(join/3)");
    assert_eq!(last_clause("?(-a)."), "?(-a)");
    assert_eq!(value("associative - 1"), value("-(associative, 1)"));
    assert_eq!(writeq(&value("in(a, b) - rules"), &Operators::default()), "in(a,b)-rules");
}

#[test]
fn directives_change_the_syntax() {
    assert_eq!(last_clause(":- op(200, xf, !), op(700, xfx, [of]).\nof(!(3), a)."), "3! of a");
    assert_eq!(last_clause(":- module(m, [op(9, fy, ~)]).\n~(~(a))."), "~ ~a");
    assert_eq!(last_clause(":- op(0, yfx, mod).\nmod(a, b)."), "mod(a, b)");
    assert_eq!(last_clause(":- set_prolog_flag(double_quotes, chars).\n\"ab\"."), "[a, b]");
    assert_eq!(last_clause("#!/usr/bin/env swipl\na.\nend_of_file.\n)("), "a");
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, place, cause) in [
        ("a(0)\nb(1).", "1:4", "a full stop is missing"),
        ("a :- b", "1:6", "a full stop is missing"),
        ("a :-\n  b\n  c.", "2:3", "a comma or a full stop"),
        ("a :- b,\nc :- d.", "2:3", "comma in place of a full stop"),
        ("a(X) :- X <= 1.", "1:11", "`=<`"),
        ("a(f(1).", "1:2", "never closed"),
        ("a (1).", "1:3", "no space"),
        ("Sum(1).", "1:4", "lower-case"),
        ("a('b).", "1:3", "quote is never closed"),
        ("a. /* b", "1:4", "comment is never closed"),
        ("a(X) <=> X > 1 | b c.", "1:20", "found `c`"),
        ("a([1,]).", "1:6", "expected a term after `,`"),
        ("a(1r3).", "1:3", "rational"),
        (":- op(1300, xfx, a).", "1:7", "priority"),
    ] {
        let report = clauses(source(text)).unwrap_err().render(false);
        assert!(report.contains(&format!("test.pl:{place}\n")), "{report}");
        assert!(report.contains(cause), "{report}");
    }
}

#[test]
fn a_report_shows_the_line_and_trims_a_long_one() {
    let report = clauses(source("a.\nb(X) :- X <= 1.\n")).unwrap_err().render(false);
    let expected = "\
error: syntax error: expected an operator, a comma or a full stop, found `<=`
 --> test.pl:2:11
  |
2 | b(X) :- X <= 1.
  |           ^^
  |
  = help: less than or equal is written `=<`";
    assert_eq!(report, expected);
    let long = format!("a([{0} x y {0} z]).", "é,".repeat(50_000));
    let report = clauses(source(&long)).unwrap_err().render(false);
    assert!(
        report.len() < 800 && report.contains("1:100007") && report.contains("x y"),
        "{report}"
    );
}

#[test]
fn every_encoding_gives_the_same_text() {
    let (clean, dos) = ("% €\naño(1).\n", "% €\r\naño(1).\r\n");
    let marked = format!("\u{feff}{dos}");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let files: [Vec<u8>; 8] = [
        marked.clone().into(),
        clean.replace('\n', "\r").into(),
        wide(dos, u16::to_le_bytes),
        wide(dos, u16::to_be_bytes),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        b"% \x80\r\na\xf1o(1).\r\n\x1a".into(),
        b"% \x80\na\xc3\xb1o(1).\n".into(),
    ];
    for bytes in files {
        assert_eq!(decode("f", &bytes).unwrap().text, clean, "{bytes:?}");
    }
    assert_eq!(decode("f", b"7\0").unwrap().text, "7");
    assert!(decode("f", b"\x7fELF\0\0\0\0").unwrap_err().message().contains("not a text file"));
}

#[test]
fn depth_and_length_need_no_stack() {
    let work = || {
        let nested = |depth: usize| format!("{}z{}", "s(".repeat(depth), ")".repeat(depth));
        let chain = |link: &str| format!("{}a", link.repeat(200_000));
        let list = format!("[{}]", chain("1,"));
        for text in [nested(MAX_NESTING), chain("a+"), chain("a^"), list] {
            assert!(
                writeq(&value(&text), &Operators::default()) == text
                    && value(&text) == value(&text)
            );
        }
        let error = read_value(
            source(&nested(MAX_NESTING + 1)),
            &Operators::default(),
            &Quota::unlimited(),
        );
        assert!(error.unwrap_err().message().contains("too deep"));
        let tails = format!("{}[]{}", "[a|".repeat(MAX_NESTING - 1), "]".repeat(MAX_NESTING - 1));
        assert_eq!(value(&tails).elements().count(), MAX_NESTING - 1);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn the_standard_order_is_swi_prologs() {
    let sorted = r#"[1.5NaN,-0.0,0.0,0,0.5,1.0,1,"a","c",[],'','Z',b,f(x),a+b,[a],[b],z(a,b)]"#;
    let items = value(sorted).to_vec().unwrap();
    for (index, a) in items.iter().enumerate() {
        assert!(items[index + 1..].iter().all(|b| a.cmp(b).is_lt() && b.cmp(a).is_gt()), "{a:?}");
    }
}

const PIECES: &str = r#"a foo X _ 0 1 42 1.5 1e9 0' 0x 2' _0 e ( ( ) ) [ ] { } , , | . ' " ` \ \x \u
    - - + * ^ ** = :- \+ -> ; ! is mod dynamic <=> @ #= in ? $ : % /* */ é É € 'a' "s" [] {} f( f(
    '$VAR'(1) :-op(200,xf,!). :-op(700,fy,a). :-op(200,yf,-). :-op(9,xfy,'X')."#;

/// Whatever the bytes, reading gives an error that renders or clauses that can be written.
fn fuzz(seed: u64) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let pieces: Vec<&str> = PIECES.split_whitespace().collect();
    let mut bytes = Vec::new();
    let longest = if random.bool() { 8 } else { 40 };
    for _ in 0..random.usize(1..longest) {
        match random.u8(..40) {
            0 => bytes.push(random.u8(..)),
            1 => bytes.extend(b".\n"),
            2..12 => bytes.push(b' '),
            _ => bytes.extend(pieces[random.usize(..pieces.len())].bytes()),
        }
    }
    bytes.extend(b" .");
    let (clauses, operators) = match decode("fuzz", &bytes).and_then(clauses) {
        Ok(read) => read,
        Err(error) => {
            assert!(error.render(false).starts_with("error: "), "seed {seed}");
            return 0;
        }
    };
    let ground = |term: &Term| term.instantiate::<()>(&|_, name| Ok(Value::Text(name.clone())));
    for clause in &clauses {
        assert!(!clause.span.text().is_empty());
        let plain = Operators::default();
        let text = write_term(clause, 1200, &plain);
        let again = read_term(source(&text), &plain, &Quota::unlimited()).map(|term| ground(&term));
        assert_eq!(again.ok(), Some(ground(clause)), "seed {seed}: {text}");
        assert!(!write_term(clause, 999, &operators).is_empty());
    }
    clauses.len()
}

#[test]
fn the_reader_survives_any_text() {
    let read: usize = (0..30_000).map(fuzz).sum();
    assert!(read > 1000, "only {read} clauses were well formed");
}

#[test]
#[ignore = "runs for ten minutes"]
fn the_reader_survives_ten_minutes_of_fuzzing() {
    let start = Instant::now();
    let seeds = (0..).take_while(|_| start.elapsed() < Duration::from_secs(600));
    let (texts, read) = seeds.fold((0, 0), |(texts, read), seed| (texts + 1, read + fuzz(seed)));
    println!("{texts} texts, {read} well-formed clauses");
}
