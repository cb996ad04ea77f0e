insert into step_unsettled
select copy_id, row_id, reason from step_left
