{% import "locate/macros.sql" as locate %}
-- {{ title }}: the columns that may change, and their places in a row's list of weights.
-- Each row that fails a clause starts with an empty set.
create or replace temp table step_changeable as
select cast(bit as {{ block.mask_type }}) as bit, column_number, weight_number
from {{ sql.records(changeable, "changeable") }};

create or replace temp table step_mended (case_id bigint, changed {{ block.mask_type }}, weight bigint, path integer[]);

create or replace temp table step_growing as
with empty as (
    select case_id, 0::{{ block.mask_type }} as changed, 0::bigint as weight, []::integer[] as path from step_cases
)
    {{ locate.with_missed("empty", mask) }}
