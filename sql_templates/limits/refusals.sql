insert into step_refusals
select row_id, {{ key | literal }} from step_matches
