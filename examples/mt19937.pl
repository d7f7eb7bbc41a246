% The N-th output of the Mersenne Twister with seed 5489. Its state is a list of 624 words.
%
% $ rru-run examples/mt19937.pl --input '10^18'
% 2067125225

mt(N, X) :- seed(0, 5489, Start), run(N, Start, State), last(State, Word), temper(Word, X).

seed(624, _, []) :- !.
seed(I, X, [X|Rest]) :- J is I + 1, Y is (1812433253 * (X xor (X >> 30)) + J) /\ 0xFFFFFFFF, seed(J, Y, Rest).

run(0, State, State) :- !.
run(N, [A, B|Rest], State) :-
    nth0(395, Rest, Middle), twist(A, B, Middle, New),
    append([B|Rest], [New], Next), M is N - 1, run(M, Next, State).

twist(A, B, Middle, New) :-
    Y is (A /\ 0x80000000) \/ (B /\ 0x7FFFFFFF),
    (   Y /\ 1 =:= 1 -> New is Middle xor (Y >> 1) xor 0x9908B0DF ; New is Middle xor (Y >> 1) ).

temper(A, X) :-
    B is A xor (A >> 11), C is B xor ((B << 7) /\ 0x9D2C5680),
    D is C xor ((C << 15) /\ 0xEFC60000), X is D xor (D >> 18).
