{# Of the rows of a step's table, `computed`, that meet a condition: the imputation, how many, the first value, and some ids. #}
{% macro computed_values(run, table, value, condition, ids, examples) -%}
{% set own = run.scope.own %}
select
    {{ run.frame.imputation_number }},
    count(*),
    cast(arg_min(computed.{{ value }}, computed.row_id) as varchar),
    {{ sql.some_ids(run, examples) }}
from {{ table }} as computed
inner join {{ run.frame.table }} as frame on {{ run.frame.finds("frame", "computed") }}
where {{ condition }}
{{ run.frame.first_found }}
{%- endmacro %}

{# One row with the types of some columns, to learn an expression's type from. `own` adds the row's number. #}
{% macro typed_row(columns, own=none) -%}
(
    select
{% for column in columns %}
        cast(null as {{ column.type }}) as {{ column.sql }},
{% if column.is_watched %}
        cast(null as {{ column.type }}) as {{ column.reported }},
        'reported' as {{ column.state }},
{% endif %}
{% endfor %}
        1{{ " as " ~ own.row if own }}
)
{%- endmacro %}

{# A text with single spaces between its words, and with its accents encoded in one way. #}
{% macro tidied(text) -%}
nfc_normalize(trim(regexp_replace({{ text }}, '[\s\pZ]+', ' ', 'g')))
{%- endmacro %}

{% macro has_fraction(value) -%}
{{ value }} % 1 <> 0
{%- endmacro %}

{% macro reaches(value, size) -%}
abs(cast({{ value }} as double)) >= {{ size | literal }}
{%- endmacro %}

{# A whole number or an amount in cents that floating point changes. #}
{% macro loses_cents(value, type, float_type) -%}
({{ value }} = round({{ value }}, {{ 0 if float_type == "FLOAT" else 2 }}) and {{ exact.is_cut(value, type, float_type) }})
{%- endmacro %}
