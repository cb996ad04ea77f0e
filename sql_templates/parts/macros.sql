{# A key's value as text. A number has no trailing zeros, so its text doesn't depend on its type. #}
{% macro text(value, type) -%}
{% if type is float_type or type.startswith("DECIMAL") -%}
regexp_replace(cast({{ value }}{{ " + 0" if type is float_type }} as varchar), '\.0*$|(\.\d*[1-9])0+$', '\1')
{%- else -%}
cast({{ value }} as varchar)
{%- endif %}
{%- endmacro %}

{% macro has_key(key, types) -%}
{% for name, value in key.items() -%}
{{ " and " if not loop.first }}{{ name | identifier }} is {{ "null" if value is none else "not distinct from " ~ (value | literal if types[name] == "VARCHAR" else "cast(%s as %s)" % (value | literal, types[name])) }}
{%- endfor %}
{%- endmacro %}

{# Each group of the input once for each part that it lies in. A row that lacks a key is in no group yet. #}
{% macro groups_by_part(groupings, partition) -%}
{% for grouping in groupings %}
select distinct
    {{ loop.index0 }} as place,
    [{% for expression in grouping.expressions %}{{ text(expression.sql, expression.type) }}, {% endfor %}] as name,
    {{ partition[0].own.prefix }}part as part
from (
    select
{% for column in grouping.columns %}
        {{ sql.cleaned(column, "input." ~ column.sql) }} as {{ column.sql }},
{% endfor %}
        concat_ws('/'{% for column in partition %}, {{ (column.name ~ "=") | literal }} || coalesce({{ text("input." ~ column.sql, column.type) }}, 'NULL'){% endfor %}) as {{ partition[0].own.prefix }}part
    from sqlimpute_input as input
)
where {% for expression in grouping.expressions %}{{ expression.sql }} is not null{{ " and " if not loop.last }}{% endfor +%}
{{ "union all" if not loop.last }}
{% endfor %}
{%- endmacro %}
