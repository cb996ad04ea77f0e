create temp table work_cells (
    turn integer,
    copy_id integer,
    cell_id bigint,
    class varchar,
    widening integer,
    widened_to varchar,
    recipients bigint,
    donors bigint,
    min_donors bigint
)
