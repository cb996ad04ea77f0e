{# By imputation, whether each column still lacks a value. #}
select
    {{ frame.imputation_number }},
    [
{% for column in columns %}
        bool_or({{ column.when.still_missing }}),
{% endfor %}
    ]
from work_rows
group by 1
