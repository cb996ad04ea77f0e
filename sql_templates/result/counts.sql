select
    count(*),
{% for column in columns %}
    [
        count(*) filter ({{ sql.flag(column) }} = 1),
        count(*) filter ({{ sql.flag(column) }} = 2),
        count(*) filter ({{ sql.flag(column) }} = 3),
        count(*) filter (
            {{ column.state }} in ('outside', 'skipped')
            and {{ sql.cleaned(column, column.reported) }} is not null
            and {{ sql.is_changed(column) }}
        ),
        count(*) filter ({{ column.state }} = 'amended')
    ],
{% endfor %}
from work_rows
