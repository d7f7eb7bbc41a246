% Each paragraph defines one name. A predicate with one clause is written out where it is called,
% and its tests of what is bound are settled there.

append(Lists, All) :- '$append_all'(Lists, All).
append([], List, List).
append([Head|Tail], List, [Head|Rest]) :- append(Tail, List, Rest).

'$append_all'([], All) => All = [].
'$append_all'([List|Lists], All) =>
    (   ground(List), var(All)
    ->  '$append_all'(Lists, Rest), append(List, Rest, All)
    ;   append(List, Rest, All), '$append_all'(Lists, Rest)
    ).
'$append_all'(_, _) => '$error'("type error: append/2 expected a list").

prefix(Part, Whole) :- append(Part, _, Whole).

member(Item, [Item|_]).
member(Item, [_|Tail]) :- member(Item, Tail).

'$element'([Item|_], Item).
'$element'([_|Tail], Item) :- '$element'(Tail, Item).

memberchk(Item, List) :- '$first_member'(List, Item).

'$first_member'([Item|_], Item) :- !.
'$first_member'([_|Tail], Item) :- !, '$first_member'(Tail, Item).
'$first_member'(End, _) :- End \== [], '$error'("type error: memberchk/2 expected a list").

length(List, Length) :-
    (   nonvar(List)
    ->  '$length'(List, 0, Count), ( var(Length) -> true ; '$natural'(Length) ), Length = Count
    ;   nonvar(Length)
    ->  '$delays'(List)
    ;   '$error'("length/2 of an unbound list needs backtracking over unbound holes in data")
    ).

'$length'([], Count, Length) :- !, Length = Count.
'$length'([_|Tail], Count, Length) :- !, Next is Count + 1, '$length'(Tail, Next, Length).
'$length'(_, _, _) :- '$error'("type error: length/2 expected a list").

proper_length(List, Length) :- is_list(List), length(List, Count), Length = Count.

same_length([], []).
same_length([_|These], [_|Those]) :- same_length(These, Those).

reverse(List, Reversed) :-
    (   \+ ground(List), ground(Reversed)
    ->  '$reverse'(Reversed, [], Result), List = Result
    ;   '$reverse'(List, [], Result), Reversed = Result
    ).

'$reverse'([], Reversed, Reversed).
'$reverse'([Head|Tail], Done, Reversed) :- '$reverse'(Tail, [Head|Done], Reversed).

last([Head|Tail], Last) :- '$last'(Tail, Head, Last).

'$last'([], Last, Last).
'$last'([Head|Tail], _, Last) :- '$last'(Tail, Head, Last).

nextto(Left, Right, [Left, Right|_]).
nextto(Left, Right, [_|Tail]) :- nextto(Left, Right, Tail).

nth0(Index, List, Item) :-
    (   var(Index)
    ->  '$position'(List, Item, 0, Index)
    ;   '$integer'(Index), Index >= 0, '$at'(Index, List, Found), Item = Found
    ).
nth0(Index, List, Item, Rest) :-
    (   var(Index)
    ->  '$extract'(List, Item, Rest, 0, Index)
    ;   '$natural'(Index), '$without'(Index, List, Item, Rest)
    ).

nth1(Index, List, Item) :-
    (   var(Index)
    ->  '$position'(List, Item, 1, Index)
    ;   '$integer'(Index), Index > 0, Skip is Index - 1, '$at'(Skip, List, Found), Item = Found
    ).
nth1(Index, List, Item, Rest) :-
    (   var(Index)
    ->  '$extract'(List, Item, Rest, 1, Index)
    ;   must_be(positive_integer, Index), Skip is Index - 1, '$without'(Skip, List, Item, Rest)
    ).

'$at'(0, [Head|_], Item) :- !, Item = Head.
'$at'(Skip, [_|Tail], Item) :- Next is Skip - 1, '$at'(Next, Tail, Item).

'$position'([Item|_], Item, Index, Index).
'$position'([_|Tail], Item, Here, Index) :- Next is Here + 1, '$position'(Tail, Item, Next, Index).

'$without'(0, List, Item, Rest) :- !, List = [Item|Rest].
'$without'(Skip, [Head|Tail], Item, [Head|Rest]) :-
    Next is Skip - 1, '$without'(Next, Tail, Item, Rest).

'$extract'([Item|Rest], Item, Rest, Index, Index).
'$extract'([Head|Tail], Item, [Head|Rest], Here, Index) :-
    Next is Here + 1, '$extract'(Tail, Item, Rest, Next, Index).

select(Item, [Item|Tail], Tail).
select(Item, [Head|Tail], [Head|Rest]) :- select(Item, Tail, Rest).
select(Old, [Old|Tail], New, [New|Tail]).
select(Old, [Head|Tail], New, [Head|Rest]) :- select(Old, Tail, New, Rest).

selectchk(Item, List, Rest) :-
    ( var(List) -> once(select(Item, List, Rest)) ; once(select(Item, List, Left)), Rest = Left ).

permutation(List, Other) :- '$delays'(List), length(List, _), '$permutation'(List, Other).

'$permutation'([], []).
'$permutation'([Head|Tail], [First|Others]) :-
    select(First, [Head|Tail], Rest), '$permutation'(Rest, Others).

delete([], _, []).
delete([Head|Tail], Item, Result) :-
    ( Head \= Item -> Result = [Head|Rest] ; Result = Rest ), delete(Tail, Item, Rest).

subtract([], _, Result) => Result = [].
subtract([Head|Tail], Others, Result) =>
    ( memberchk(Head, Others) -> Result = Rest ; Result = [Head|Rest] ), subtract(Tail, Others, Rest).

intersection([], _, Result) => Result = [].
intersection([Head|Tail], Others, Result) =>
    ( memberchk(Head, Others) -> Result = [Head|Rest] ; Result = Rest ),
    intersection(Tail, Others, Rest).

union([], Others, Result) => Result = Others.
union([Head|Tail], Others, Result) =>
    ( memberchk(Head, Others) -> Result = Rest ; Result = [Head|Rest] ), union(Tail, Others, Rest).

subset([], _) => true.
subset([Head|Tail], Set) => memberchk(Head, Set), subset(Tail, Set).

list_to_set(List, Set) :-
    '$without_holes'(List), must_be(list, List), '$numbered'(List, 0, Pairs),
    sort(1, @<, Pairs, Firsts), sort(2, @<, Firsts, InOrder), pairs_keys(InOrder, Result), Set = Result.

'$numbered'([], _, []).
'$numbered'([Head|Tail], Here, [Head-Here|Pairs]) :- Next is Here + 1, '$numbered'(Tail, Next, Pairs).

is_set(List) :- is_list(List), sort(List, Sorted), length(List, Length), length(Sorted, Length).

list_to_ord_set(List, Set) :- sort(List, Set).

flatten(Nested, Flat) :- '$without_holes'(Nested), '$flatten'(Nested, [], Result), Flat = Result.

'$flatten'([], Rest, Flat) :- !, Flat = Rest.
'$flatten'([Head|Tail], Rest, Flat) :- !, '$flatten'(Tail, Rest, Later), '$flatten'(Head, Later, Flat).
'$flatten'(Item, Rest, [Item|Rest]).

clumped(List, Runs) :- '$without_holes'(List), '$runs'(List, Runs).

'$runs'([], []).
'$runs'([Head|Tail], [Head-Count|Runs]) :- '$run'(Tail, Head, 1, Count, Rest), '$runs'(Rest, Runs).

'$run'([Head|Tail], Item, Seen, Count, Rest) :-
    Head == Item, !, Next is Seen + 1, '$run'(Tail, Item, Next, Count, Rest).
'$run'(Rest, _, Count, Count, Rest).

'$first'(List, Head, Tail) :-
    ( List = [Head|Tail] -> true ; List \== [], '$error'("type error: expected a list") ).

max_member(Max, List) :-
    '$without_holes'(List), '$first'(List, Head, Tail), '$greatest'(Tail, Head, Result), Max = Result.

'$greatest'([], Best, Max) => Max = Best.
'$greatest'([Head|Tail], Best, Max) =>
    ( Head @=< Best -> '$greatest'(Tail, Best, Max) ; '$greatest'(Tail, Head, Max) ).
'$greatest'(_, _, _) => '$error'("type error: max_member/2 expected a list").

min_member(Min, List) :-
    '$without_holes'(List), '$first'(List, Head, Tail), '$least'(Tail, Head, Result), Min = Result.

'$least'([], Best, Min) => Min = Best.
'$least'([Head|Tail], Best, Min) =>
    ( Head @>= Best -> '$least'(Tail, Best, Min) ; '$least'(Tail, Head, Min) ).
'$least'(_, _, _) => '$error'("type error: min_member/2 expected a list").

pairs_keys_values([], [], []).
pairs_keys_values([Key-Value|Pairs], [Key|Keys], [Value|Values]) :-
    pairs_keys_values(Pairs, Keys, Values).

pairs_keys([], []).
pairs_keys([Key-_|Pairs], [Key|Keys]) :- pairs_keys(Pairs, Keys).

pairs_values([], []).
pairs_values([_-Value|Pairs], [Value|Values]) :- pairs_values(Pairs, Values).
