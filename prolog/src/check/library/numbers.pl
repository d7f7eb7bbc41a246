'$integer'(Value) :- ( integer(Value) -> true ; '$error'("type error: expected an integer") ).

'$natural'(Value) :-
    (   integer(Value), Value >= 0
    ->  true
    ;   '$error'("type error: expected a non-negative integer")
    ).

succ(Before, After) :-
    (   nonvar(Before)
    ->  '$natural'(Before), ( var(After) -> true ; '$natural'(After) ), After is Before + 1
    ;   '$needs'(After), '$natural'(After), After > 0, Before is After - 1
    ).

plus(Left, Right, Sum) :-
    (   var(Left)
    ->  '$integers'(Right, Sum), Left is Sum - Right
    ;   var(Right)
    ->  '$integers'(Left, Sum), Right is Sum - Left
    ;   '$integers'(Left, Right), ( var(Sum) -> true ; '$integer'(Sum) ), Sum is Left + Right
    ).

'$integers'(One, Other) :- '$needs'(One-Other), '$integer'(One), '$integer'(Other).

abs(Number, Size) :- Size is abs(Number).

truncate(Number, Whole) :- Whole is truncate(Number).

divmod(Dividend, Divisor, Quotient, Remainder) :-
    '$integers'(Dividend, Divisor),
    Down is Dividend div Divisor, Left is Dividend mod Divisor, Quotient = Down, Remainder = Left.

between(Low, High, Value) :-
    '$bounds'(Low, High),
    (   var(Value)
    ->  '$count'(Low, High, Value)
    ;   '$integer'(Value), Low =< Value, ( integer(High) -> Value =< High ; true )
    ).

'$bounds'(Low, High) :-
    '$needs'(Low-High), '$integer'(Low),
    ( ( integer(High) ; High == inf ; High == infinite ) -> true ; '$integer'(High) ).

'$count'(Low, High, Low) :- Low =< High.
'$count'(Low, High, Value) :- Low < High, Next is Low + 1, '$count'(Next, High, Value).

numlist(Low, High, List) :-
    '$integers'(Low, High), Low =< High,
    '$numlist'(Low, High, [], Result), List = Result.

'$numlist'(Low, High, List, List) :- High < Low, !.
'$numlist'(Low, High, Done, List) :- Next is High - 1, '$numlist'(Low, Next, [High|Done], List).

sum_list(List, Sum) :- '$needs'(List), '$sum'(List, 0, Total), Sum = Total.

sumlist(List, Sum) :- sum_list(List, Sum).

'$sum'([], Partial, Sum) => Sum = Partial.
'$sum'([Head|Tail], Partial, Sum) => Next is Partial + Head, '$sum'(Tail, Next, Sum).
'$sum'(_, _, _) => '$error'("type error: sum_list/2 expected a list").

max_list(List, Max) :-
    '$needs'(List), '$first'(List, Head, Tail), '$max'(Tail, Head, Result), Max = Result.

'$max'([], Best, Max) => Max = Best.
'$max'([Head|Tail], Best, Max) => Next is max(Best, Head), '$max'(Tail, Next, Max).
'$max'(_, _, _) => '$error'("type error: max_list/2 expected a list").

min_list(List, Min) :-
    '$needs'(List), '$first'(List, Head, Tail), '$min'(Tail, Head, Result), Min = Result.

'$min'([], Best, Min) => Min = Best.
'$min'([Head|Tail], Best, Min) => Next is min(Best, Head), '$min'(Tail, Next, Min).
'$min'(_, _, _) => '$error'("type error: min_list/2 expected a list").

zcompare(Order, Left, Right) :-
    '$integers'(Left, Right),
    ( Left < Right -> Order = (<) ; Left > Right -> Order = (>) ; Order = (=) ).

in(Value, Domain) :- '$delays'(Value), '$integer'(Value), '$within'(Domain, Value).

'$within'('..'(Low, High), Value) :-
    !, ( Low == inf -> true ; Low =< Value ), ( High == sup -> true ; Value =< High ).
'$within'(One \/ Other, Value) :- !, ( '$within'(One, Value) -> true ; '$within'(Other, Value) ).
'$within'(Only, Value) :- Only =:= Value.

label(Values) :- '$needs'(Values).

labeling(_, Values) :- '$needs'(Values).
