insert into step_unsettled
select imputation_id, row_id, reason from step_left
