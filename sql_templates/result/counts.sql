{# count_if is several times as fast as a filtered count, but gives NULL where no condition is true or false. #}
with flagged as (
    select
{% for column in columns %}
        {{ sql.flag(column) }} as flag_{{ loop.index }},
        {{ column.state }} in ('outside', 'skipped')
            and {{ sql.cleaned(column, column.reported) }} is not null
            and {{ sql.is_changed(column) }} as is_blanked_{{ loop.index }},
        {{ column.state }} = 'amended' as is_amended_{{ loop.index }},
{% endfor %}
        1
    from work_rows
)
select
    count(*),
{% for column in columns %}
{% set n = loop.index %}
    [count_if(flag_{{ n }} = 1), count_if(flag_{{ n }} = 2), count_if(flag_{{ n }} = 3), count_if(is_blanked_{{ n }}), count_if(is_amended_{{ n }})],
{% endfor %}
from flagged
