{# A category's level as a double that sorts as the levels do, with NULL last. #}
{% macro code(request, input) -%}
{% if request.is_ranked(input) -%}
{{ input.name }}_rank
{%- else -%}
coalesce(cast({{ input.name }} as double), {{ sql.typed("inf", "double") }})
{%- endif %}
{%- endmacro %}

{% macro ranks(request, input) -%}
(
        select level, cast(row_number() over (order by level) as double) as {{ input.name }}_rank
        from (select distinct {{ input.name }} as level from {{ request.table }})
    )
{%- endmacro %}

{# A variable's value. A donor's infinite value counts as NULL. A recipient's goes with the finite ones at that end, as it
   does in the tree's CASE. #}
{% macro value(request, variable) -%}
{% set input = variable.input %}
{% if variable.levels -%}
{{ code(request, input) }}
{%- else -%}
{% set number = input.stored.as_double %}
{% if input.expression.type is float_type %}
{% set number = "coalesce(%s, if(not is_donor and %s is not null, if(%s < 0, -1, 1) * 1.7976931348623157e308, null))" % (number, input.name, input.name) %}
{% endif %}
{{ "coalesce(%s, %s)" % (number, sql.typed(variable.null_code, "double")) if variable.null_code else number }}
{%- endif %}
{%- endmacro %}

{# f(left) + f(all - left) - f(all), where f(c) = c ln c. #}
{% macro mixing(left, all) -%}
if({{ left }} in (0, {{ all }}), 0, {{ left }} * ln({{ left }} / {{ all }}) + ({{ all }} - {{ left }}) * ln(({{ all }} - {{ left }}) / {{ all }}))
{%- endmacro %}

{# A level's term of the deviance when this much of its size goes left. Whole numbers add exactly. #}
{% macro term(left) -%}
cast({{ mixing("(%s * unit)" % left, "level_total") }} * level_scale as bigint)
{%- endmacro %}

{% macro summed(names, prefix="") -%}
{% for name in names %}cast(sum({{ name }}) as bigint) as {{ prefix }}{{ name }}, {% endfor %}
{%- endmacro %}
