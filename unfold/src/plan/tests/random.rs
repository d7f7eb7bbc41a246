//! Seeded loops and recursions on a few short arrays, which may be aliases of each other.
//!
//! A member's statements are linear under one modulus and keep every length. A near miss has one more
//! statement, which may do anything. `RRU_PROGRAMS` sets how many of each are run.

use super::Subject;
use fastrand::Rng;

const ARRAYS: [&str; 3] = ["a", "b", "c"];

struct Generator {
    rng: Rng,
    length: usize,
}

impl Generator {
    fn array(&mut self) -> String {
        match self.rng.u8(..5) {
            0 => format!("(get m {})", self.rng.usize(..2)),
            _ => self.variable().into(),
        }
    }

    fn variable(&mut self) -> &'static str {
        ARRAYS[self.rng.usize(..ARRAYS.len())]
    }

    fn index(&mut self) -> String {
        match self.rng.u8(..6) {
            0 => format!("(% (+ i {}) {})", self.rng.u8(..3), self.length),
            1 => "-1".into(),
            _ => self.rng.usize(..self.length).to_string(),
        }
    }

    fn term(&mut self) -> String {
        match self.rng.u8(..8) {
            0 => "s".into(),
            1 => "i".into(),
            2 => format!("(get table {})", self.index()),
            _ => format!("(get {} {})", self.array(), self.index()),
        }
    }

    fn value(&mut self) -> String {
        format!("(% (+ {} (* {} {})) 1009)", self.term(), self.rng.i8(-3..4), self.term())
    }

    fn fresh(&mut self) -> String {
        format!("(list {})", Vec::from_iter((0..self.length).map(|_| self.value())).join(" "))
    }

    /// One that leaves each array where it is.
    fn change(&mut self) -> String {
        let array = self.array();
        match self.rng.u8(..6) {
            0 => format!("(= s {})", self.value()),
            1 => format!("(= t {}) (pop {array}) (push {array} t)", self.value()),
            2 => format!(
                "(for j 0 (len {array}) (set {array} j (% (+ (get {} (- j 1)) s) 1009)))",
                self.array()
            ),
            3 => format!("(if (== (% i 2) 0) ({}) ({}))", self.change(), self.change()),
            _ => format!("(set {array} {} {})", self.index(), self.value()),
        }
    }

    /// One that moves arrays. Those that were aliases may then be so only in some steps.
    fn movement(&mut self) -> String {
        let first = self.variable();
        let second = self.variable();
        match self.rng.u8(..5) {
            0 => format!("(= t {first}) (= {first} {second}) (= {second} t)"),
            1 => format!("(= {first} {second}) (= {second} {})", self.fresh()),
            2 => format!("(= t (get m 0)) (set m 0 (get m 1)) (set m 1 {first}) (= {first} t)"),
            3 => format!("(set m {} {})", self.rng.usize(..2), self.fresh()),
            _ => format!("(= {first} {})", self.fresh()),
        }
    }

    fn miss(&mut self) -> String {
        let array = self.array();
        let statement = match self.rng.u8(..9) {
            0 => format!("(push kept {array})"),
            1 => format!("(push {array} s)"),
            2 => format!("(pop {array})"),
            3 => format!("(set {array} {} 1)", self.length),
            4 => format!("(set {array} 0 (% (* {} {}) 1009))", self.term(), self.term()),
            5 => format!("(set {array} (% s {}) i)", self.length),
            6 => format!("(if (== {array} {}) ((= s (+ s 1))) ())", self.array()),
            7 => format!("(set table 0 {})", self.value()),
            _ => self.movement(),
        };
        match self.rng.u8(..4) {
            0 => statement,
            1 => format!("(if (== (% i 7) 3) ({statement}) ())"),
            2 => format!("(if (< {} i) ({statement}) ())", self.rng.u32(50..300)),
            _ => format!("(if (== i {}) ({statement}) ())", self.rng.u32(50..300)),
        }
    }

    fn program(&mut self, is_member: bool) -> String {
        let mut statements = Vec::from_iter((0..self.rng.usize(1..4)).map(|_| self.change()));
        let mut others = Vec::from_iter((0..self.rng.usize(..3)).map(|_| self.movement()));
        others.extend((!is_member).then(|| self.miss()));
        for statement in others {
            statements.insert(self.rng.usize(..=statements.len()), statement);
        }
        let step = statements.join("\n  ");

        let mut start = |may_be_alias: bool| {
            let cells = (0..self.length).map(|_| self.rng.u8(..9).to_string());
            let own = format!("(list {})", Vec::from_iter(cells).join(" "));
            if may_be_alias && !is_member && self.rng.u8(..4) == 0 { "a".into() } else { own }
        };
        let [a, b, c, first, second, table] = [false, true, true, true, true, true].map(&mut start);
        let state = "s a b c m table kept";
        let result = "(return (tuple s a b c m))";
        let call = format!("(f (+ i 1) n {state})");
        let recursion = match self.rng.u8(..if is_member { 2 } else { 4 }) {
            0 => format!("(= from i) (for k from n (= i k) {step}) {result}"),
            1 => format!("(if (< i n) ({step} (return {call})) ()) {result}"),
            2 => format!("(if (< i n) ({step} (return (+ s {call}))) ()) (return 0)"),
            _ => format!("(if (< i n) ((= s {call}) {step}) ()) (return s)"),
        };
        format!(
            "(def main (n kept) (= s 1) (= a {a}) (= b {b}) (= c {c}) (= m (list {first} {second}))
               (= table {table}) (push kept (tuple a b c m (freeze m) table)) (return (f 0 n {state})))
             (def f (i n {state}) {recursion})"
        )
    }
}

fn programs(is_member: bool) -> impl Iterator<Item = (Subject, Rng)> {
    let count = std::env::var("RRU_PROGRAMS").map_or(60, |count| count.parse().unwrap());
    (0..count).map(move |seed: u64| {
        let mut rng = Rng::with_seed(seed);
        let mut generator = Generator { length: rng.usize(1..5), rng };
        let eager = is_member || !seed.is_multiple_of(4);
        (Subject::new(&generator.program(is_member), eager), generator.rng)
    })
}

#[test]
fn members_agree_with_the_interpreter_and_unfold() {
    for (subject, mut rng) in programs(true) {
        subject.check(rng.i64(30..100));
        subject.check(rng.i64(300..600));
        subject.assert_unfolds();
    }
}

#[test]
fn near_misses_agree_with_the_interpreter() {
    for (subject, mut rng) in programs(false) {
        subject.check(rng.i64(300..600));
        subject.check(rng.i64(30..300));
    }
}
