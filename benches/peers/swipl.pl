% Times the calls that work(Name, InputLists) describes. Prints the seconds for one call in the
% fastest pass, less the cost of the loop around it, and then the answers.

measure :-
    work(Name, InputLists),
    maplist(goal(Name), InputLists, Goals, Answers),
    findall(idle(_), member(_, Goals), Idlers),
    fastest(Goals, Busy),
    fastest(Idlers, Idle),
    length(Goals, Count),
    Seconds is (Busy - Idle) / Count,
    maplist(once, Goals),
    format("~q~n~q~n", [Seconds, Answers]).

goal(Name, Inputs, Goal, Answer) :- append(Inputs, [Answer], Arguments), Goal =.. [Name|Arguments].

idle(_).

fastest(Goals, Seconds) :- aggregate_all(min(Pass), (between(1, 5, _), timed(Goals, Pass)), Seconds).

timed(Goals, Seconds) :- get_time(Start), run(Goals), get_time(End), Seconds is End - Start.

run([]).
run([Goal|Goals]) :- \+ \+ Goal, run(Goals).
