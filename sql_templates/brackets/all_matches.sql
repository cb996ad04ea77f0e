-- {{ title }}: the matches of all the rounds.
insert into step_matches by name
select * from step_earlier_matches
