{% for column, bins in binned %}
{% set value = sql.measured(column.as_expression()) %}
select
    {{ loop.index0 }},
    cast(least(greatest(floor(({{ "log10(greatest(%s, 1e-300))" % value if bins.is_logarithmic else value }} - {{ bins.start | literal }}) / {{ bins.width | literal }} + 1e-9), 0), {{ bins.count - 1 }}) as integer),
    {{ column.when.filled }},
    {{ sql.rounded("fsum(%s)" % own.weight) }}
from work_rows
where not {{ column.when.skipped }} and {{ value }} is not null
group by 2, 3
{{ "union all" if not loop.last }}
{% endfor %}
