create temp view work_cleaned as
select
{% for column in columns %}
    {{ sql.cleaned(column, "input." ~ column.sql) }} as {{ column.sql }},
{% endfor %}
from sqlimpute_input as input
