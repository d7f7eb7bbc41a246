% Linear searches. No argument states the depth, so rru gallops up the ladder to find it.
%
% $ rru-run examples/search.pl --query 'root(2*10^60, 0, R)'
% R = 1414213562373095048801688724209

first_reaching(Goal, K, Total, K) :- Total >= Goal, !.
first_reaching(Goal, K, Total, R) :- J is K + 1, T is Total + J, first_reaching(Goal, J, T, R).

root(N, R, R) :- (R + 1) * (R + 1) > N, !.
root(N, R, Root) :- S is R + 1, root(N, S, Root).

% Height rises, then falls: the guard is not monotone.
flight(Height, _, T, T) :- Height < 0, !.
flight(Height, Speed, T, Landing) :- H is Height + Speed, V is Speed - 2, U is T + 1, flight(H, V, U, Landing).
