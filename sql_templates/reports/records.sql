create or replace temp table {{ table }} as
select *
from {{ sql.records(records, "records") }}
