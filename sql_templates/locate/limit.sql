-- {{ title }}: a row that needs more than {{ max_changes }} changes in all is left as it is.
insert into step_unsettled
select imputation_id, row_id, {{ unmended | literal }} from step_found group by imputation_id, row_id having count(*) > {{ max_changes }};

delete from step_found
where (imputation_id, row_id) in (select (imputation_id, row_id) from step_unsettled)
