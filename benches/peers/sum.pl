% The summation in plain Prolog.
sum(1, 1) :- !.
sum(N, S) :- M is N - 1, sum(M, T), S is T + N.
