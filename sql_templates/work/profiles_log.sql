create temp table work_profiles (
    step_run integer,
    imputation_id integer,
    profile_id bigint,
    class varchar,
    widening integer,
    widened_to varchar,
    recipients bigint,
    donors bigint,
    min_donors bigint
)
