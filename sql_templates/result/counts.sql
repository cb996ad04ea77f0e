{# count_if is several times as fast as a filtered count, but gives NULL where no condition is true or false. #}
select
    count(*),
{% for column in columns %}
    [
        count_if({{ sql.flag(column) }} = 1),
        count_if({{ sql.flag(column) }} = 2),
        count_if({{ sql.flag(column) }} = 3),
        count_if(
            {{ column.state }} in ('outside', 'skipped')
            and {{ sql.cleaned(column, column.reported) }} is not null
            and {{ sql.is_changed(column) }}
        ),
        count_if({{ column.state }} = 'amended')
    ],
{% endfor %}
from work_rows
