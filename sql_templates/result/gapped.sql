{# By copy, whether each column still lacks a value. #}
select
    {{ copy.number_in_work(turn) }},
    [
{% for column in columns %}
        bool_or({{ sql.is_still_missing(column) }}),
{% endfor %}
    ]
from work_rows
group by 1
