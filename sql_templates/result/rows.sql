{% set is_text = is_text | default(false) %}
{% set replaced = columns | rejectattr("is_derived") | list %}
{% set guard = ids[0] if ids and not is_text %}
-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view {{ "sqlimpute_text_rows" if is_text else "sqlimpute_rows" }} as
with outcome as (
    select
{% for column in columns %}
{% if column.has_flag %}
        cast({{ sql.flag(column) }} as tinyint) as {{ (column.name ~ suffix) | identifier }},
{% endif %}
{% if column.is_imputed or column.is_derived %}
        {{ column.sql }},
{% else %}
        if({{ column.state }} = 'reported', {{ column.reported }}, {{ column.sql }}) as {{ column.sql }},
{% endif %}
{% endfor %}
        {{ guard.sql if guard else own.position }}
    from work_rows
    order by {{ own.position }}
)
select
{% if replaced %}
    input.* replace (
{% for column in replaced %}
        outcome.{{ column.sql }} as {{ column.sql }}{{ "," if not loop.last }}
{% endfor %}
    )
{%- else %}
    input.*
{%- endif %}
{% for column in columns if column.is_derived %},
    outcome.{{ column.sql }}
{%- endfor %}
{% for column in columns if column.has_flag %},
    outcome.{{ (column.name ~ suffix) | identifier }}
{%- endfor +%}
from {{ "sqlimpute_text" if is_text else "sqlimpute_input" }} as input
positional join outcome
{% if guard %}
where if(input.{{ guard.sql }} = outcome.{{ guard.sql }}, true, error('The input changed during the run'))
{% endif %}
