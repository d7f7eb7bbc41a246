% A goal that is passed as an argument is part of the mode, so each use gets code of its own.

ignore(Goal) :- ( call(Goal) -> true ; true ).

time(Goal) :- call(Goal).

forall(Condition, Action) :- \+ ( Condition, \+ Action ).

assertion(Goal) :- ( \+ Goal -> '$error'("the assertion failed") ; true ).

dif(Left, Right) :- '$delays'(Left-Right), Left \== Right.

must_be(Type, Value) :-
    '$needs'(Type-Value),
    ( '$has_type'(Type, Value) -> true ; '$error'("type error: must_be/2 failed") ).

'$has_type'(integer, Value) :- !, integer(Value).
'$has_type'(nonneg, Value) :- !, integer(Value), Value >= 0.
'$has_type'(positive_integer, Value) :- !, integer(Value), Value > 0.
'$has_type'(number, Value) :- !, number(Value).
'$has_type'(atom, Value) :- !, atom(Value).
'$has_type'(list, Value) :- !, is_list(Value).
'$has_type'(_, _) :- '$error'("must_be/2 with this type is not supported").

maplist(_, []).
maplist(Goal, [A|As]) :- call(Goal, A), maplist(Goal, As).
maplist(_, [], []).
maplist(Goal, [A|As], [B|Bs]) :- call(Goal, A, B), maplist(Goal, As, Bs).
maplist(_, [], [], []).
maplist(Goal, [A|As], [B|Bs], [C|Cs]) :- call(Goal, A, B, C), maplist(Goal, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(Goal, [A|As], [B|Bs], [C|Cs], [D|Ds]) :-
    call(Goal, A, B, C, D), maplist(Goal, As, Bs, Cs, Ds).

foldl(_, [], State, State).
foldl(Goal, [A|As], From, To) :- call(Goal, A, From, Next), foldl(Goal, As, Next, To).
foldl(_, [], [], State, State).
foldl(Goal, [A|As], [B|Bs], From, To) :- call(Goal, A, B, From, Next), foldl(Goal, As, Bs, Next, To).

include(_, [], []).
include(Goal, [Head|Tail], Kept) :-
    ( call(Goal, Head) -> Kept = [Head|Rest] ; Kept = Rest ), include(Goal, Tail, Rest).

exclude(_, [], []).
exclude(Goal, [Head|Tail], Kept) :-
    ( call(Goal, Head) -> Kept = Rest ; Kept = [Head|Rest] ), exclude(Goal, Tail, Rest).

partition(_, [], [], []).
partition(Goal, [Head|Tail], In, Out) :-
    (   call(Goal, Head)
    ->  In = [Head|Ins], partition(Goal, Tail, Ins, Out)
    ;   Out = [Head|Outs], partition(Goal, Tail, In, Outs)
    ).

convlist(_, [], []).
convlist(Goal, [Head|Tail], Results) :-
    ( call(Goal, Head, Result) -> Results = [Result|Rest] ; Results = Rest ),
    convlist(Goal, Tail, Rest).

map_list_to_pairs(_, [], []).
map_list_to_pairs(Goal, [Head|Tail], [Key-Head|Pairs]) :-
    call(Goal, Head, Key), map_list_to_pairs(Goal, Tail, Pairs).

predsort(Order, List, Sorted) :-
    '$without_holes'(List), length(List, Length),
    '$sort_front'(Length, Order, List, Result, _), Sorted = Result.

'$sort_front'(0, _, Rest, [], Rest) :- !.
'$sort_front'(1, _, [Only|Rest], [Only], Rest) :- !.
'$sort_front'(Length, Order, List, Sorted, Rest) :-
    Half is Length // 2, Others is Length - Half,
    '$sort_front'(Half, Order, List, Left, Middle), '$sort_front'(Others, Order, Middle, Right, Rest),
    '$merge'(Left, Right, Order, Sorted), !.

'$merge'([], Right, _, Right) :- !.
'$merge'(Left, [], _, Left) :- !.
'$merge'([A|As], [B|Bs], Order, Merged) :-
    call(Order, Outcome, A, B), !,
    (   Outcome == (<)
    ->  Merged = [A|Rest], '$merge'(As, [B|Bs], Order, Rest)
    ;   Outcome == (>)
    ->  Merged = [B|Rest], '$merge'([A|As], Bs, Order, Rest)
    ;   Outcome == (=), Merged = [A|Rest], '$merge'(As, Bs, Order, Rest)
    ).

'$solve'(Goal) :- call(Goal).
'$solve'(Goal, Template, Answer) :- call(Goal), Answer = Template.

findall(Template, Goal, List) :- findall(Template, Goal, List, []).
findall(Template, Goal, List, Tail) :-
    '$fold'(Goal, '$push'(Template), [], Reversed), '$reverse'(Reversed, Tail, All), List = All.

'$push'(Item, Items, [Item|Items]).

bagof(Template, Goal, List) :-
    '$closed'(Goal, Template, Inner), findall(Template, Inner, All), All \== [], List = All.

setof(Template, Goal, Set) :- bagof(Template, Goal, List), sort(List, Set).

aggregate_all(Kind, Goal, Result) :-
    (   Kind == count
    ->  '$fold'(Goal, '$add'(1), 0, Value)
    ;   Kind = sum(Term)
    ->  '$fold'(Goal, '$add'(Term), 0, Value)
    ;   Kind = bag(Term)
    ->  findall(Term, Goal, Value)
    ;   Kind = set(Term)
    ->  findall(Term, Goal, All), sort(All, Value)
    ;   Kind = max(Term)
    ->  '$fold'(Goal, '$keep_max'(Term), none, Value), Value \== none
    ;   Kind = min(Term)
    ->  '$fold'(Goal, '$keep_min'(Term), none, Value), Value \== none
    ;   Kind = max(Term, Witness)
    ->  '$fold'(Goal, '$keep_max'(Term, Witness), none, Value), Value \== none
    ;   Kind = min(Term, Witness)
    ->  '$fold'(Goal, '$keep_min'(Term, Witness), none, Value), Value \== none
    ;   '$error'("aggregate_all/3 with this aggregate is not supported")
    ),
    Result = Value.

'$add'(Term, Sum, Next) :- Next is Sum + Term.

'$keep_max'(Term, Best, Next) :- ( Best == none -> Next is Term ; Next is max(Best, Term) ).
'$keep_max'(Term, Witness, Best, Next) :-
    (   Best = max(Old, _)
    ->  ( Term > Old -> Next = max(Term, Witness) ; Next = Best )
    ;   must_be(number, Term), Next = max(Term, Witness)
    ).

'$keep_min'(Term, Best, Next) :- ( Best == none -> Next is Term ; Next is min(Best, Term) ).
'$keep_min'(Term, Witness, Best, Next) :-
    (   Best = min(Old, _)
    ->  ( Term < Old -> Next = min(Term, Witness) ; Next = Best )
    ;   must_be(number, Term), Next = min(Term, Witness)
    ).

% '$search_NAME' runs a goal after each answer of NAME.
'$search_member'(Item, [Item|_], Goal) :- call(Goal).
'$search_member'(Item, [_|Tail], Goal) :- '$search_member'(Item, Tail, Goal).

'$search_between'(Low, High, Value, Goal) :-
    '$bounds'(Low, High),
    (   integer(High)
    ->  Low =< High, '$search_count'(Low, High, Value, Goal)
    ;   '$search_up'(Low, Value, Goal)
    ).

'$search_up'(Value, Value, Goal) :- call(Goal).
'$search_up'(Low, Value, Goal) :- Next is Low + 1, '$search_up'(Next, Value, Goal).

'$search_count'(Value, _, Value, Goal) :- call(Goal).
'$search_count'(Low, High, Value, Goal) :-
    Low < High, Next is Low + 1, '$search_count'(Next, High, Value, Goal).

% '$fold_NAME' folds over the answers of a goal after each answer of NAME.
'$fold_member'(Item, [Head|Tail], Goal, Step, From, To) :-
    !, '$fold'((Item = Head, Goal), Step, From, Next),
    '$fold_member'(Item, Tail, Goal, Step, Next, To).
'$fold_member'(_, _, _, _, State, State).

'$fold_between'(Low, High, Value, Goal, Step, From, To) :-
    '$bounds'(Low, High), '$fold_count'(Low, High, Value, Goal, Step, From, To).

'$fold_count'(Low, High, _, _, _, From, To) :- Low > High, !, To = From.
'$fold_count'(Low, High, Value, Goal, Step, From, To) :-
    '$fold'((Value = Low, Goal), Step, From, State), Next is Low + 1,
    '$fold_count'(Next, High, Value, Goal, Step, State, To).
