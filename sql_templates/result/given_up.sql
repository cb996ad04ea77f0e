{# By imputation, the columns in which a step gave up on a value. NULL stands for a step that only records pairs. #}
select imputation_id, list(distinct column_name) from work_gaps where is_final group by imputation_id
