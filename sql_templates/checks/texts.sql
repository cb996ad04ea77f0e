{# Which of some texts a column has or came in with, and its first values. #}
with known as (
    select distinct cast(unnest([{{ column.sql }}{{ ", " ~ column.reported if column.stores_reported }}]) as varchar) as level
    from work_rows
)
select list(level) filter (level in ({{ sql.listed(texts) }})), min(level, {{ most }})
from known
