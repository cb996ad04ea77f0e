-- {{ title }}: keep the matches so far.
{{ "create or replace temp table step_earlier_matches as" if is_first else "insert into step_earlier_matches by name" }}
select * from step_matches
