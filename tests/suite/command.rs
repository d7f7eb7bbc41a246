//! `rru-run`, as a user or a pipeline meets it.

use crate::support::repository;
use serde_json::{Value as Json, json};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

const SUM: &str = "examples/sum.ir";

#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

fn spawn(args: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rru-run"));
    command.args(args).current_dir(repository(""));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn run_with(stdin: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    let mut child = spawn(args);
    // The command may rightly end without reading.
    let _ = child.stdin.take().unwrap().write_all(stdin.as_ref());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { status: output.status.code().unwrap(), out, err }
}

fn run(args: &[&str]) -> Ran {
    run_with("", args)
}

impl Ran {
    #[track_caller]
    fn prints(&self, status: i32, out: &str) {
        assert_eq!((self.status, &*self.out, &*self.err), (status, out, ""));
    }

    #[track_caller]
    fn refuses(&self, status: i32, words: &[&str]) {
        let named = words.iter().all(|word| self.err.contains(word));
        assert!(self.status == status && self.out.is_empty() && named, "{self:?}");
    }

    fn json(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

#[test]
fn inputs_fill_the_leading_arguments() {
    run(&[SUM, "--input", "8192"]).prints(0, "33558528\n");
    run(&[SUM, "--input", "10^9"]).prints(0, "500000000500000000\n");
    run(&[SUM, "--input", "-5"]).prints(1, "false\n");
    run(&[SUM, "--input", "3", "--input", "6"]).prints(0, "true\n");
    let rules = "first(x). swap(A, B, B, A).";
    run_with(rules, &["-", "--entry", "swap/4", "--input", "[a, 'B']", "--input", "1+2"])
        .prints(0, "1+2\n[a,'B']\n");
}

#[test]
fn an_input_can_come_from_a_file() {
    let path = format!("{}/input-{}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    std::fs::write(&path, "\u{feff}100.\r\n").unwrap();
    run(&[SUM, "--input", &format!("@{path}")]).prints(0, "5050\n");
    std::fs::remove_file(&path).unwrap();
    run(&[SUM, "--input", &format!("@{path}")]).refuses(2, &["cannot read", &path]);
}

#[test]
fn a_query_prints_its_named_variables() {
    run(&[SUM, "--query", "sum(3, B), sum(B, _C), sum(_C, A)"]).prints(0, "B = 6\nA = 231\n");
    run(&[SUM, "--query", "sum(3, _)."]).prints(0, "true\n");
    run(&[SUM, "--query", "sum(3, 7)"]).prints(1, "false\n");
}

#[test]
fn json_reports_the_answer_and_the_work() {
    let object = &run(&[SUM, "--query", "sum(8192, S)", "--json"]).json()[0];
    assert_eq!((&object["status"], &object["bindings"]), (&json!("ok"), &json!({"S": "33558528"})));
    let stats = &object["stats"];
    assert_eq!(stats["steps"], "8191");
    assert!(stats["applications"].as_u64() <= Some(13), "{stats}");
    assert!((1..=12).contains(&stats["rules_unfolded"].as_u64().unwrap()), "{stats}");

    let object = &run(&[SUM, "--input", "8192", "--json", "--no-unfold"]).json()[0];
    assert_eq!(object["outputs"], json!(["33558528"]));
    assert_eq!(object["stats"]["applications"], 8191);
    assert_eq!(run(&[SUM, "--input", "0", "--json"]).json()[0]["status"], "false");
}

#[test]
fn json_reports_errors() {
    let ran = run_with("p(X, Y) :-\n  Y is 1 // X.", &["-", "--input", "0", "--json"]);
    let object = &ran.json()[0];
    assert_eq!((ran.status, &object["status"]), (3, &json!("error")));
    assert_eq!(
        (&object["error"]["kind"], &object["error"]["line"]),
        (&json!("runtime"), &json!(2))
    );
    let ran = run(&[SUM, "--json", "--no-such-flag"]);
    assert_eq!((ran.status, &ran.json()[0]["status"]), (2, &json!("error")));
}

#[test]
fn mistakes_get_a_place_a_cause_and_a_status() {
    run(&["no/such.pl", "--input", "1"]).refuses(2, &["no/such.pl", "cannot read"]);
    run_with("p(X) :- X > .\n", &["-", "--input", "1"]).refuses(2, &["stdin:1:"]);
    run_with("p(X, Y) :- Y is X + Z.", &["-", "--input", "1"]).refuses(2, &["stdin:1:", "Z"]);
    run(&[SUM, "--input", "1", "--input", "2", "--input", "3"]).refuses(2, &["sum/2", "input"]);
    run(&[SUM]).refuses(2, &["input"]);
    run(&[SUM, "--input", "ten"]).refuses(3, &["sum.ir:", "number", "ten"]);
    run(&[SUM, "--input", "1/0"]).refuses(3, &["input 1:", "1/0", "zero"]);
    run(&[SUM, "--input", "[1,"]).refuses(2, &["--input:1:"]);
    run(&[SUM, "--input", "1", "--query", "true"]).refuses(2, &["--query"]);
    run(&[SUM, "--input", "1", "--max-memory", "lots"]).refuses(2, &["256M"]);
    run(&[SUM, "--input", "1", "--timeout", "-1"]).refuses(2, &["seconds"]);
    run(&["-", "--batch"]).refuses(2, &["standard input"]);
}

#[test]
fn a_new_users_slips_get_hints() {
    run(&[SUM, "--input", "1e18"]).refuses(3, &["float", "10^18"]);
    run(&[SUM, "--input", "1,000,000"]).refuses(3, &["1_000_000"]);
    run(&[SUM, "--query", "sum(1,000, S)"]).refuses(2, &["1_000"]);
    run(&[SUM, "8192"]).refuses(2, &["--input 8192"]);
    run(&[SUM, "sum(9, S)"]).refuses(2, &["--query 'sum(9, S)'"]);
    run(&[SUM]).refuses(2, &["--input", "--query"]);
    run_with("main :- X is 1 + 2, writeln(X).", &["-"]).refuses(2, &["--query"]);
    for (args, hint) in [(["--query", "sum(10, s)"], "`S`"), (["--input", "1e4"], "10^4")] {
        let ran = run(&[SUM, args[0], args[1]]);
        assert!(ran.status == 1 && ran.out == "false\n" && ran.err.contains(hint), "{ran:?}");
    }
    run_with("parent(tom, bob). parent(bob, ann).", &["-", "--query", "parent(tom, ann)"])
        .prints(1, "false\n");
}

#[test]
fn llvm_runs_or_says_how_to_get_it() {
    let ran = run(&[SUM, "--input", "4", "--backend", "llvm"]);
    if cfg!(feature = "llvm") {
        ran.prints(0, "10\n")
    } else {
        ran.refuses(2, &["--features llvm"])
    }
}

#[test]
fn stats_and_explanations_go_to_standard_error() {
    let ran = run(&[SUM, "--input", "8192", "--stats", "--explain"]);
    assert_eq!(ran.out, "33558528\n");
    assert!(ran.err.contains("8191") && ran.err.contains("sum"), "{ran:?}");
}

#[test]
fn emitted_rules_hold_the_papers_rungs_and_run() {
    for strategy in ["indexed", "recursionless", "rule-order"] {
        let rules =
            run(&[SUM, "--emit", "rules", "--max-unfold", "25", "--strategy", strategy]).out;
        let dense = rules.replace(' ', "");
        assert!(
            dense.contains("8*N-28") && dense.contains("33554432*N-562949936644096"),
            "{rules}"
        );
        run_with(&rules, &["-", "--query", "sum(8192, S)"]).prints(0, "S = 33558528\n");
    }
}

#[test]
fn emitted_code_holds_the_rungs() {
    let clif = run(&[SUM, "--input", "8192", "--emit", "clif"]).out;
    assert!(clif.contains("block0") && clif.contains("r_12") && !clif.contains("r_13"), "{clif}");
    let asm = run(&[SUM, "--max-unfold", "20", "--emit", "asm"]).out;
    assert!(asm.contains("ret") && asm.contains("r_20") && !asm.contains("r_21"), "{asm}");
    let llvm = run(&[SUM, "--input", "8192", "--emit", "llvm"]);
    assert_eq!(llvm.out.contains("define"), cfg!(feature = "llvm"));
    run(&[SUM, "--input", "9", "--emit", "asm", "--backend", "interp"]).refuses(2, &["native"]);
}

#[test]
fn limits_end_the_run_with_status_4() {
    run(&[SUM, "--query", "_ is 3^(10^9)", "--max-memory", "1M"]).refuses(4, &["1.0 MiB"]);
    // One operation, and then one conversion to decimal, that would each take many seconds.
    for goals in ["_ is 3^(2*10^9)", "X is 1 << 10^9"] {
        run(&[SUM, "--query", goals, "--timeout", "0.2", "--max-memory", "3G"])
            .refuses(4, &["time"]);
    }
}

#[test]
fn a_batch_goes_on_after_a_bad_line() {
    let lines = b"sum(3, S), T = x\r\n\nsum(0, S)\nsum(\n\xff\n_ is 3^(10^9)\nsum(4, S)";
    let ran = run_with(lines, &[SUM, "--batch", "--max-memory", "8M"]);
    let starts: Vec<_> = ran.out.lines().map(|line| line.split(':').next().unwrap()).collect();
    assert_eq!(starts, ["S = 6, T = x", "false", "error", "error", "error", "S = 10"]);
    assert_eq!(ran.status, 4);

    let ran = run_with("sum(10^9, S)\nsum(0, S)\nsum(10^8, S)\n", &[SUM, "--batch", "--json"]);
    let objects = ran.json();
    assert_eq!((ran.status, &objects[1]["status"]), (0, &json!("false")));
    assert_eq!(objects[0]["stats"]["rules_unfolded"], objects[2]["stats"]["rules_unfolded"]);
}

#[test]
fn a_batch_answers_each_line_before_reading_the_next() {
    let mut child = spawn(&[SUM, "--batch", "--timeout", "1", "--max-memory", "3G"]);
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut answers = BufReader::new(output).lines();
    for (goals, expected) in [("_ is 3^(2*10^9)", "time limit"), ("sum(4, S)", "S = 10")] {
        writeln!(input, "{goals}").unwrap();
        assert!(answers.next().unwrap().unwrap().contains(expected));
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(4));
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let mut child = spawn(&[SUM, "--query", "numlist(1, 200000, L)"]);
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn a_long_run_shows_progress_only_on_a_terminal() {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    let endless = "generators.pl --query minstd(10^18,1,_) --no-unfold --timeout 1.5";
    let command = || {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rru-run"));
        command.args(endless.split(' ')).current_dir(repository("examples")).env("TERM", "xterm");
        command
    };
    let piped = command().stderr(Stdio::piped()).spawn().unwrap();
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
    let name = ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
    let terminal = File::options().write(true).open(name).unwrap();
    let mut shown = command().stderr(terminal).spawn().unwrap();
    let mut text = Vec::new();
    // Linux ends a terminal's output with an error.
    let _ = File::from(screen).read_to_end(&mut text);
    let text = String::from_utf8(text).unwrap();
    assert!(text.contains("running: ") && text.contains(" steps"), "{text:?}");
    assert_eq!(shown.wait().unwrap().code(), Some(4));
    let text = String::from_utf8(piped.wait_with_output().unwrap().stderr).unwrap();
    assert_eq!(text, "error: the time limit of 1.5s was reached\n");
}

#[test]
fn the_helps_examples_run() {
    let help = run(&["--help"]).out;
    let commands = Vec::from_iter(help.lines().filter_map(|line| line.strip_prefix("  rru-run ")));
    assert!(commands.len() > 3 && commands.iter().all(|command| run(&words(command)).status == 0));
}

/// Splits a command as the shell does, if it has only single quotes.
fn words(command: &str) -> Vec<&str> {
    let pieces = command.split('\'').enumerate();
    let words = pieces.flat_map(|(index, piece)| match index % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    words.collect()
}

/// Each example shows `% $ COMMAND`, and then the lines that it prints.
#[test]
fn the_examples_print_what_their_comments_say() {
    let mut checked = 0;
    for file in std::fs::read_dir(repository("examples")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        for shown in text.split("% $ rru-run ").skip(1) {
            let (command, rest) = shown.split_once('\n').unwrap();
            let lines = rest.lines().map_while(|line| line.strip_prefix("% "));
            let expected: String = lines.flat_map(|line| [line, "\n"]).collect();
            run(&words(command)).prints(0, &expected);
            checked += 1;
        }
    }
    assert!(checked >= 10);
}
