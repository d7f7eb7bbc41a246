% The multiplier changes at every step, so the unfolded rule is a balanced product.
%
% $ rru-run examples/products.pl --input 25
% 15511210043330985984000000

factorial(0, 1).
factorial(N, F) :- N > 0, M is N - 1, factorial(M, G), F is N * G.

derangements(0, 1) :- !.
derangements(1, 0) :- !.
derangements(N, D) :- A is N - 1, B is N - 2, derangements(A, DA), derangements(B, DB), D is A * (DA + DB).

% 1/1 + ... + 1/N as an unreduced fraction.
harmonic(0, P, Q, P, Q) :- !.
harmonic(N, P0, Q0, P, Q) :- P1 is P0 * N + Q0, Q1 is Q0 * N, M is N - 1, harmonic(M, P1, Q1, P, Q).
