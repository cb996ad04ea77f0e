{# The rows whose value is none of an ordered category's levels. #}
select count(*), cast(min({{ column.sql }}) as varchar), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ column.sql }} is not null and {{ column.as_expression().ranked.sql }} is null
{% if column.has_state %}
    and {{ column.state }} not in ('outside', 'skipped')
{% endif %}
