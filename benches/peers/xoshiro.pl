% The whole state of xoshiro256 after N draws, which is what the peer computes.
skip(0, A, B, C, D, A, B, C, D) :- !.
skip(N, A, B, C, D, W, X, Y, Z) :-
    C1 is C xor A, D1 is D xor B, B2 is B xor C1, A2 is A xor D1,
    C2 is C1 xor ((B << 17) /\ (2^64 - 1)),
    D2 is ((D1 << 45) \/ (D1 >> 19)) /\ (2^64 - 1),
    M is N - 1, skip(M, A2, B2, C2, D2, W, X, Y, Z).
