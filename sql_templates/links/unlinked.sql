create or replace temp table step_refusals as
select {{ frame.key() }}row_id, lack as reason from step_chains where lack is not null
