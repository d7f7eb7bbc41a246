% Fibonacci numbers: exponential as written, and logarithmic in depth when unfolded.
%
% $ rru-run examples/fibonacci.pl --input 100
% 354224848179261915075
% $ rru-run examples/fibonacci.pl --query 'fib_mod(10^100, 1000000007, 0, 1, F)'
% F = 175077019

fib(0, 0).
fib(1, 1).
fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, FA), fib(B, FB), F is FA + FB.

fib_mod(0, _, A, _, A) :- !.
fib_mod(N, M, A, B, F) :- K is N - 1, C is (A + B) mod M, fib_mod(K, M, B, C, F).
