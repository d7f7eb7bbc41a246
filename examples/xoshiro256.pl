% The output of xoshiro256** after N skipped draws. The step is linear over GF(2).
%
% $ rru-run examples/xoshiro256.pl --query 'draw(2^128, 0x12de1babb3c4104, 0xa5a818b8fc5aa503, 0xb124ea2b701f4993, 0x18e0374933d8c782, X)'
% X = 12976767216533661493

draw(N, A, B, C, D, Out) :-
    skip(N, A, B, C, D, Word),
    X is Word * 5 mod 2^64, rotate(X, 7, Y), Out is Y * 9 mod 2^64.

skip(0, _, B, _, _, B) :- !.
skip(N, A, B, C, D, Word) :-
    C1 is C xor A, D1 is D xor B, B2 is B xor C1, A2 is A xor D1,
    C2 is C1 xor ((B << 17) /\ (2^64 - 1)), rotate(D1, 45, D2),
    M is N - 1, skip(M, A2, B2, C2, D2, Word).

rotate(X, K, Y) :- Y is ((X << K) \/ (X >> (64 - K))) /\ (2^64 - 1).
