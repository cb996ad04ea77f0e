{# For each column, in the file's order: its runs of equal values, how often it falls, and a number's span. #}
select
{% for column in columns %}
{% set now, before = "now_%d" % loop.index, "before_%d" % loop.index %}
    (count_if({{ now }} is distinct from {{ before }}), count_if({{ now }} < {{ before }}), {{ "null" if column.type == "VARCHAR" else "cast(max(%s) as double) - min(%s)" % (now, now) }}),
{% endfor %}
from (
    select
{% for column in columns %}
        {{ column.sql }} as now_{{ loop.index }}, lag({{ column.sql }}) over () as before_{{ loop.index }},
{% endfor %}
    from work_cleaned
)
