{# The rows, and for each column whether it is all whole numbers and whether it has a tagged missing value. #}
select
    count(*),
{% for number in range(count) %}
    (
        coalesce(bool_and(number_{{ number }} = trunc(number_{{ number }}) and abs(number_{{ number }}) <= {{ 2 ** 53 }}), false),
        coalesce(bool_or(starts_with(text_{{ number }}, '.')), false)
    ),
{% endfor %}
from sqlimpute_raw
