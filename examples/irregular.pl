% Nothing here unfolds, so it runs as plain native code. `--explain` says why.
%
% $ rru-run examples/irregular.pl --query 'collatz(27, S), ackermann(2, 3, A), tak(18, 12, 6, T)'
% S = 111
% A = 9
% T = 7

collatz(1, 0) :- !.
collatz(N, S) :- N mod 2 =:= 0, !, M is N // 2, collatz(M, T), S is T + 1.
collatz(N, S) :- M is 3 * N + 1, collatz(M, T), S is T + 1.

ackermann(0, N, R) :- !, R is N + 1.
ackermann(M, 0, R) :- !, K is M - 1, ackermann(K, 1, R).
ackermann(M, N, R) :- J is N - 1, K is M - 1, ackermann(M, J, T), ackermann(K, T, R).

tak(X, Y, Z, Z) :- X =< Y, !.
tak(X, Y, Z, R) :-
    X1 is X - 1, Y1 is Y - 1, Z1 is Z - 1,
    tak(X1, Y, Z, A), tak(Y1, Z, X, B), tak(Z1, X, Y, C), tak(A, B, C, R).
