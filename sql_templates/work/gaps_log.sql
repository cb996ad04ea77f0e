{# Values that a step left unfilled. A later step may fill them, except where is_final. #}
create temp table work_gaps (
    turn integer,
    copy_id integer,
    row_id bigint,
    column_name varchar,
    reason varchar,
    cell_id bigint,
    is_final boolean
)
