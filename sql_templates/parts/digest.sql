{# It tells only whether rows are those that the same DuckDB saw before, so its own hash will do. #}
select count(*), cast(sum(hash(hash(position), cells)) as varchar)
from (select row_number() over () as position, hash(*columns(*)) as cells from {{ table }})
