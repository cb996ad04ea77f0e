{# Whether each column still lacks a value, and the columns that a step gave up on. #}
select
    [
{% for column in columns %}
        bool_or({{ sql.is_still_missing(column) }}),
{% endfor %}
    ],
    (select coalesce(list(distinct column_name), []) from work_gaps where is_final)
from work_rows
