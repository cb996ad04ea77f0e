{# Every write to a value. The last one that left the value's final state explains it. #}
create or replace temp table work_changes (
    step_run integer,
    imputation_id integer,
    row_id bigint,
    column_name varchar,
    state sqlimpute_state,
    how varchar,
    donor_id bigint,
    profile_id bigint,
    distance double,
    donor_column varchar,
    rules varchar[]
)
