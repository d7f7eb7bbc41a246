% Jump ahead in a congruential random number generator, given only its single step.
%
% $ rru-run examples/generators.pl --query 'minstd(10^18, 1, X)'
% X = 302335999
% $ rru-run examples/generators.pl --query 'pcg(2^64, 109, 42, X)'
% X = 42

minstd(0, X, X) :- !.
minstd(N, X, R) :- Y is 16807 * X mod 2147483647, M is N - 1, minstd(M, Y, R).

% The state of PCG32 after N draws.
pcg(0, _, X, X) :- !.
pcg(N, Inc, X, R) :- Y is (X * 6364136223846793005 + Inc) /\ 0xFFFFFFFFFFFFFFFF, M is N - 1, pcg(M, Inc, Y, R).

% Every parameter is known only at run time.
lcg(0, _, _, _, X, X) :- !.
lcg(N, A, C, M, X, R) :- Y is (A * X + C) mod M, K is N - 1, lcg(K, A, C, M, Y, R).
