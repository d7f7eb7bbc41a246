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
    ->  Left is Sum - Right
    ;   var(Right)
    ->  Right is Sum - Left
    ;   Sum is Left + Right
    ).

abs(Number, Size) :- Size is abs(Number).

truncate(Number, Whole) :- Whole is truncate(Number).

divmod(Dividend, Divisor, Quotient, Remainder) :-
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
    '$needs'(Low-High), '$integer'(Low), '$integer'(High), Low =< High,
    '$numlist'(Low, High, [], Result), List = Result.

'$numlist'(Low, High, List, List) :- High < Low, !.
'$numlist'(Low, High, Done, List) :- Next is High - 1, '$numlist'(Low, Next, [High|Done], List).

sum_list(List, Sum) :- '$needs'(List), '$sum'(List, 0, Total), Sum = Total.

sumlist(List, Sum) :- sum_list(List, Sum).

'$sum'([], Sum, Sum).
'$sum'([Head|Tail], Partial, Sum) :- Next is Partial + Head, '$sum'(Tail, Next, Sum).

max_list(List, Max) :- '$needs'(List), List = [Head|Tail], '$max'(Tail, Head, Result), Max = Result.

'$max'([], Max, Max).
'$max'([Head|Tail], Best, Max) :- Next is max(Best, Head), '$max'(Tail, Next, Max).

min_list(List, Min) :- '$needs'(List), List = [Head|Tail], '$min'(Tail, Head, Result), Min = Result.

'$min'([], Min, Min).
'$min'([Head|Tail], Best, Min) :- Next is min(Best, Head), '$min'(Tail, Next, Min).

zcompare(Order, Left, Right) :-
    '$needs'(Left-Right), '$integer'(Left), '$integer'(Right),
    ( Left < Right -> Order = (<) ; Left > Right -> Order = (>) ; Order = (=) ).

in(Value, Domain) :- '$delays'(Value), '$integer'(Value), '$within'(Domain, Value).

'$within'('..'(Low, High), Value) :-
    !, ( Low == inf -> true ; Low =< Value ), ( High == sup -> true ; Value =< High ).
'$within'(One \/ Other, Value) :- !, ( '$within'(One, Value) -> true ; '$within'(Other, Value) ).
'$within'(Only, Value) :- Only =:= Value.

label(Values) :- '$needs'(Values).

labeling(_, Values) :- '$needs'(Values).
