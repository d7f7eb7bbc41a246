//! One program for each way of using arrays, and for each rewrite that an effect could mislead.

use super::Subject;

const DEPTHS: [i64; 7] = [0, 20, 45, 300, 301, 302, 1500];
const HELPERS: &str = "
    (def count (length) (= v (list)) (for j 0 length (push v (+ (* j j) 1))) (return v))
    (def copy (v) (= w (list)) (for j 0 (len v) (push w (get v j))) (return w))
    (def sum (v) (= s 0) (for j 0 (len v) (= s (+ s (get v j)))) (return s))
    (def shift (v) (= x (get v 0)) (for j 1 (len v) (set v (- j 1) (get v j))) (pop v) (return x))";

/// `main` has the arguments `n` and `kept`.
fn subject(main: &str, others: &str, eager: bool) -> Subject {
    Subject::new(&format!("(def main (n kept) {main}) {others} {HELPERS}"), eager)
}

fn agrees(main: &str, others: &str, depths: &[i64]) -> Subject {
    let [_, eager] = [false, true].map(|eager| {
        let subject = subject(main, others, eager);
        depths.iter().for_each(|&depth| _ = subject.check(depth));
        subject
    });
    eager
}

fn unfolds(main: &str) {
    agrees(main, "", &DEPTHS).assert_unfolds();
}

#[test]
fn arrays_that_change_in_place_unfold() {
    unfolds(
        "(= v (count 6)) (push kept v)
         (for i 0 n (for j 1 (len v) (set v j (% (+ (get v j) (get v (- j 1))) 1009))))",
    );
    unfolds("(= v (count 40)) (push kept v) (for i 0 n (push v (shift v)))");
    unfolds(
        "(= v (count 5))
         (for i 0 n (push v (% (+ (shift v) (* 3 (get v -1))) 1009))) (return v)",
    );
}

#[test]
fn an_index_that_goes_round_is_a_split_into_cases() {
    unfolds(
        "(= v (list 1 1 2))
         (for i 3 n (set v (% i 3) (% (+ (* 2 (get v (% (- i 1) 3))) (get v (% i 3))) 1009)))
         (return v)",
    );
    unfolds(
        "(= rows (list (count 3) (count 3))) (push kept rows)
         (for i 0 n (= old (get rows (% i 2))) (= row (get rows (% (+ i 1) 2)))
           (for j 0 3 (set row j (% (+ (get old j) (get old (- j 1))) 1009))))",
    );
}

#[test]
fn a_long_ring_is_turned_to_its_index() {
    let ring = |step: &str| {
        format!("(= v (count 300)) (push kept v) (= p 7) (for i 0 n {step}) (return p)")
    };
    let lagged =
        |at: &str, other: &str| format!("(set v {at} (% (+ (get v {at}) (get v {other})) 1009))");
    let by_counter = lagged("(% i 300)", "(% (- i 41) 300)");
    let by_pointer = lagged("p", "(% (+ p 41) 300)") + " (= p (% (- p 1) 300))";
    for step in [&by_counter, &by_pointer] {
        agrees(&ring(step), "", &[45, 1500, 3001]).assert_unfolds();
    }
    let misses = [
        lagged("(% i 300)", "(% i 299)"),
        lagged("(% i 300)", "5"),
        lagged("(% i 300)", "p") + " (= p (% (+ p 2) 300))",
        lagged("p", "(% (+ p 41) 300)") + " (= p (% (+ p 1) 600))",
        lagged("p", "(% (+ p 41) 300)") + " (= p (% (* p 7) 300))",
    ];
    for step in &misses {
        agrees(&ring(step), "", &[1500]);
    }
}

#[test]
fn arrays_that_are_replaced_unfold_and_keep_their_last_contents() {
    unfolds(
        "(= v (count 5)) (push kept v)
         (for i 0 n (= w (list (% (sum v) 1009))) (for j 1 (len v) (push w (get v (- j 1)))) (= v w))
         (return v)",
    );
    // The arrays that the caller holds are still in the state when the first jump is made.
    unfolds(
        "(= rows (list)) (for j 0 50 (push rows (list j)) (push kept (get rows j)))
         (for i 0 n (= old (shift rows))
           (set old 0 (+ (get old 0) 5))
           (set (get rows 3) 0 (% (+ (get (get rows 3) 0) (get old 0)) 1009))
           (push rows (list (% (get old 0) 1009))))
         (return rows)",
    );
    unfolds(
        "(= v (count 2))
         (for i 0 n (if (== (% i 2) 0) ((= v (list (get v 1) (% (sum v) 1009))))
                                       ((= t (copy v)) (= v (list (get t 0) (% (* 2 (sum t)) 1009))))))
         (return v)",
    );
}

#[test]
fn buffers_that_swap_end_in_the_right_places() {
    unfolds(
        "(= a (count 3)) (= b (count 3)) (= c (count 3)) (push kept (tuple a b c))
         (for i 0 n (for j 0 3 (set c j (% (+ (get a j) (get b (- j 1))) 1009)))
           (= t a) (= a b) (= b c) (= c t))
         (return (tuple a b c))",
    );
    unfolds(
        "(= a (count 2)) (= b (list)) (push kept (tuple a b))
         (for i 0 n (push b (% (sum a) 1009)) (pop a) (push b (pop a)) (= t a) (= a b) (= b t))
         (return a)",
    );
}

#[test]
fn nested_arrays_unfold_with_their_aliases() {
    unfolds(
        "(= row (count 3)) (= m (list row (list 0 1 2) row)) (= v (count 3))
         (for i 0 n (= w (new 3 0))
           (for r 0 3 (for c 0 3 (set w r (% (+ (get w r) (* (get (get m r) c) (get v c))) 1009))))
           (= v w))
         (return v)",
    );
    // The plan for rows that are aliases must not serve those that are not, nor the other way round.
    let bump = "(def bump (n m) (for i 0 n (for r 0 2 (set (get m r) 0 (+ (get (get m r) 0) i)))))";
    let main = "(= a (list 0)) (push kept (list a a)) (push kept (list (list 0) (list 0)))
                (bump n (get kept 0)) (bump n (get kept 1)) (bump n (get kept 0))";
    agrees(main, bump, &DEPTHS).assert_unfolds();
}

#[test]
fn a_table_is_read_as_it_is_at_each_call() {
    let add = "(def add (n t) (= s 0) (for i 0 n (= s (+ s (* i (get t (% i 4)))))) (return s))";
    let main = "(= t (count 4)) (= s (add n t)) (set t 2 -7) (return (tuple s (add n t) (add n (freeze t))))";
    agrees(main, add, &DEPTHS).assert_unfolds();
    unfolds(
        "(= t (list))
         (for b 0 16 (= c b) (for k 0 4 (= c (^ (>> c 1) (* (& c 1) 40961)))) (push t c))
         (= crc 65535) (for i 0 n (= crc (^ (get t (& (^ crc 7) 15)) (>> crc 4)))) (return crc)",
    );
}

#[test]
fn an_index_that_is_out_of_range_at_one_far_step_raises_there() {
    let main = "(= v (count 3)) (push kept v)
                (for i 0 n (set v 0 (+ (get v 0) i)) (= at 1) (if (== i 1234) ((= at 3)) ())
                  (set v at (+ (get v 1) 1)))";
    let run = agrees(main, "", &DEPTHS).check(1_000_000_000_000);
    assert!(run.has_raised && run.single_steps < 200, "{}", run.single_steps);
}

#[test]
fn a_loop_that_leaves_an_array_alone_is_a_scalar_loop() {
    unfolds("(= s 0) (for i 0 n (= s (+ s i)) (if (== i 250) ((push kept s)) ())) (push kept s)");
    unfolds("(for k 0 3 (= s k) (for i 0 n (= s (+ s i))) (push kept s))");
    unfolds("(= s 1) (for i 0 n (= s (% (sum (list s s i)) 1009))) (return s)");
}

#[test]
fn recursions_that_read_tables_or_return_arrays_unfold() {
    let pairs = "(def f (n) (if (< n 1) ((return (list 0 1))) ())
                   (= v (f (- n 1))) (return (list (get v 1) (% (sum v) 1009))))";
    agrees("(return (f n))", pairs, &DEPTHS).assert_unfolds();
    let rows = "(def f (n) (if (< n 1) ((return (list (list 1 0) (list 0 1)))) ())
                  (= m (f (- n 1))) (= w (list))
                  (for r 0 2 (push w (list (% (sum (get m r)) 1009) (get (get m r) 0)))) (return w))";
    agrees("(return (f n))", rows, &DEPTHS).assert_unfolds();
    let tuples = "(def f (n) (if (< n 2) ((return (tuple n 1))) ())
                    (return (tuple (% (+ (get (f (- n 1)) 1) (get (f (- n 2)) 0)) 1009) n)))";
    agrees("(return (f n))", tuples, &[1, 15]).assert_unfolds();
    for bottom in ["(return 0)", "(return (len (list 1)))"] {
        let reads = format!(
            "(def f (n t) (if (< n 1) ({bottom}) ()) (return (+ (get t (% n 3)) (f (- n 1) t))))"
        );
        agrees("(return (f n (count 3)))", &reads, &DEPTHS).assert_unfolds();
    }
}

#[test]
fn calls_from_an_inner_loop_get_a_window() {
    let depths = [0, 5, 11, 12, 14];
    let hops = "(def f (n t) (if (< n 1) ((return 1)) ())
                  (= s 0) (for k 0 (len t) (= s (+ s (f (- n (get t k)) t)))) (return (% s 1009)))";
    let main = "(= t (list 1 2 4)) (= a (f n t)) (set t 2 3) (return (tuple a (f n t)))";
    agrees(main, hops, &depths).assert_unfolds();
    let moves = "(def f (n key moves) (if (< n 1) ((return 1)) ()) (= targets (get moves key))
                   (= s 0) (for k 0 (len targets) (= s (+ s (f (- n 1) (get targets k) moves))))
                   (return (% s 1009)))";
    let main = "(return (f n 0 (tuple (tuple 1 2) (tuple 0) (tuple 0 1 3) (tuple 2 3))))";
    agrees(main, moves, &depths).assert_unfolds();
}

#[test]
fn no_call_that_changes_an_array_is_shared_or_skipped() {
    let twice = "(def f (n v) (if (< n 1) ((set v 0 (+ (get v 0) 1)) (return 1)) ())
                   (return (+ (f (- n 1) v) (f (- n 1) v))))";
    agrees("(push kept 0) (return (f n kept))", twice, &[3, 12]);
    let fresh =
        "(def f (n) (if (< n 1) ((return (list))) ()) (return (list (f (- n 1)) (f (- n 1)))))";
    agrees("(return (f n))", fresh, &[3]);
    // The bottom changes what the steps above it read, before their calls and after them.
    let bottom = "(def f (n v) (if (< n 1) ((set v 0 9) (return 0)) ())
                    (return (+ (get v 0) (+ (f (- n 1) v) (* 2 (get v 0))))))";
    agrees("(push kept 1) (return (f n kept))", bottom, &DEPTHS);
    let upward = "(def f (n v) (if (< n 1) ((return 0)) ())
                    (= s (+ (f (- n 1) v) n)) (set v 0 (+ (get v 0) s)) (return s))";
    agrees("(push kept 1) (return (f n kept))", upward, &DEPTHS).assert_unfolds();
}

#[test]
fn inner_loops_may_be_bounded_by_a_minimum_or_follow_the_counter() {
    let least = "(def least (a b) (if (< b a) ((return b)) ((return a))))";
    let main = "(= v (count 6))
                (for i 0 n (for j (- 5 (least i 4)) 6 (set v j (% (+ (get v j) (get v (- j 1))) 1009))))
                (return v)";
    agrees(main, least, &DEPTHS).assert_unfolds();
    unfolds(
        "(= v (count 3)) (for i 0 n (for j i (+ i 3) (set v (- j i) (+ (get v (- j i)) j)))) (return v)",
    );
    unfolds(
        "(= v (count 3))
         (for i 0 n (for j 1 3 (if (< i j) () ((set v j (% (+ (get v j) (get v (- j 1))) 1009))))))
         (return v)",
    );
    // The route that the counter takes at first is not the one that it takes later.
    unfolds(
        "(push kept 0) (for i 0 n (if (< i 9000) ((set kept 0 i)) ((set kept 0 (+ (get kept 0) 2)))))",
    );
    let hops = "(def f (n) (if (< n 1) ((return 1)) ())
                  (= s 0) (for k 1 (+ (least n 3) 1) (= s (+ s (f (- n k))))) (return (% s 1009)))";
    agrees("(return (f n))", &format!("{hops} {least}"), &[2, 11, 14]).assert_unfolds();
}

#[test]
fn a_test_that_skips_zeros_is_dropped_only_if_it_changes_nothing() {
    let skipping = |test: &str, added: &str| {
        format!(
            "(= v (list 1 0 0))
             (for i 0 n (= w (new 3 0))
               (for r 0 3 (= x (get v r))
                 (if {test} () ((for d 1 3 (set w (- r d) (% (+ (get w (- r d)) {added}) 1009))))))
               (= v w))
             (return v)"
        )
    };
    for test in ["(== x 0)", "(< x 1)"] {
        unfolds(&skipping(test, "(* d x)"));
        agrees(&skipping(test, "(+ x d)"), "", &[5000]);
    }
}

#[test]
fn a_procedure_that_calls_itself_last_is_a_loop() {
    let go = "(def go (n v) (if (< 0 n) ((set v 0 (+ (get v 0) n)) (go (- n 1) v)) ()))";
    agrees("(push kept 1) (go n kept)", go, &DEPTHS).assert_unfolds();
}

#[test]
fn scalar_loops_nest_and_mask_their_counters() {
    let nest =
        "(= c 0) (for i 1 (+ n 1) (for j 1 (+ i 1) (for k 1 (+ j 1) (= c (+ c 1))))) (return c)";
    agrees(nest, "", &[3, 60]).assert_unfolds();
    unfolds("(= s 0) (for i 0 n (= s (+ s (* i (+ (^ (- 0 i) 5) (& (- 3 i) 10)))))) (return s)");
}

#[test]
fn rows_of_a_table_are_filled_by_an_inner_loop_of_a_given_length() {
    let fill = "(def fill (n m rows) (for i 0 n (for j 1 m
                  (set (get rows (% i 2)) j (% (+ (get (get rows (% (+ i 1) 2)) j) (get (get rows (% i 2)) (- j 1))) 1009)))))";
    agrees("(push kept (count 4)) (push kept (count 4)) (fill n 4 kept)", fill, &DEPTHS)
        .assert_unfolds();
}

#[test]
fn equal_handles_are_not_a_period() {
    let main = "(push kept 2) (= x 2)
                (for i 0 n (= x (% (+ (* x x) 1) 11)) (set kept 0 (% (+ (* (get kept 0) (get kept 0)) x) 1000000007)))";
    agrees(main, "", &[5000, 20000]);
    // Here the array does come back.
    unfolds(
        "(push kept 2) (= x 2)
         (for i 0 n (= x (% (+ (* x x) 1) 1000003)) (if (< x 0) ((push kept x)) ())) (return x)",
    );
}
