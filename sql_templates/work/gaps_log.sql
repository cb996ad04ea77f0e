{# Values that a step left unfilled. A later step may fill them, except where is_final. #}
create temp table work_gaps (
    step_run integer,
    imputation_id integer,
    row_id bigint,
    column_name varchar,
    reason varchar,
    profile_id bigint,
    is_final boolean
)
