-- The design: the input's own replicate weights.
create or replace temp view design_weights as
select
{% for column in columns %}
    cast({{ sql.cleaned(column, "input." ~ column.sql) }} as double) as weight_{{ loop.index }},
{% endfor %}
    row_number() over () as position
from sqlimpute_input as input
