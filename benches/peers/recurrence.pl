% Term N of a recurrence of order 1,000 modulo a prime. It starts 1, 2, 3, and coefficient I is I^3.
term(N, X) :- findall(C, (between(1, 1000, I), C is I^3), Cs), numlist(1, 1000, Start), run(N, Cs, Start, X).

run(0, _, [X|_], X) :- !.
run(N, Cs, [Oldest|Rest], X) :-
    dot(Cs, [Oldest|Rest], 0, Sum), New is Sum mod 998244353,
    append(Rest, [New], Next), M is N - 1, run(M, Cs, Next, X).

dot([], [], Sum, Sum).
dot([C|Cs], [X|Xs], Before, Sum) :- After is Before + C * X, dot(Cs, Xs, After, Sum).
