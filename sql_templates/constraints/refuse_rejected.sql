insert into step_refusals
select {{ frame.key() }}row_id, {{ reason | literal }} from step_rejected
