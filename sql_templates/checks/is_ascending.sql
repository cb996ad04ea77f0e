select coalesce(bool_and(id is not null and (is_first or before < id)), true)
from (
    select {{ id.sql }} as id, lag({{ id.sql }}) over () as before, row_number() over () = 1 as is_first
    from work_input
)
