% Insertion sort. Told that the merge is associative, unfolding makes it a merge sort.
%
% $ rru-run examples/sort.pl --input '[3,1,2]'
% [1,2,3]

:- associative(interleave/3).

sorted([], []).
sorted([X|Xs], S) :- sorted(Xs, T), interleave([X], T, S).

interleave([], L, L) :- !.
interleave(L, [], L) :- !.
interleave([X|Xs], [Y|Ys], [X|R]) :- X =< Y, !, interleave(Xs, [Y|Ys], R).
interleave(L, [Y|Ys], [Y|R]) :- interleave(L, Ys, R).

scrambled(0, []) :- !.
scrambled(N, [X|Xs]) :- X is N * 7919 mod 1000003, M is N - 1, scrambled(M, Xs).

digest([], H, H).
digest([X|Xs], H0, H) :- H1 is (H0 * 31 + X) mod 1000000007, digest(Xs, H1, H).
