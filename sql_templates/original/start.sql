{% import "original/macros.sql" as original %}
-- Implicate 0 lacks the values that are open. First, those that any implicate filled or in which they differ.
create or replace temp table work_original as
with compared as (
    select
{% for column in columns %}
        {{ "bool_or(%s) or " % column.when.filled if column.has_state }}count(distinct [{{ column.sql }}]) > 1 as {{ original.is_open(column) }},
{% endfor %}
        {{ own.position }}
    from work_rows
    group by {{ own.position }}
)
select *
from work_rows
inner join compared using ({{ own.position }})
where {{ own.imputation }} = 1
