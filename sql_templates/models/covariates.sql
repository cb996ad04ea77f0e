{## covariate_macros #}
{# Whether a row stands so in an expression. A NULL is a skip if one of the columns `gated`, which it follows from, is. #}
{% macro stands(standing, expression, gated) -%}
{% set is_null = without_nan(expression.sql, expression.type) ~ " is null" if expression.type is float_type else expression.measured ~ " is null" %}
{% if standing in ("-inf", "inf") -%}
({{ expression.sql }} is not distinct from {{ sql.typed(standing, "double") }})
{%- elif gated -%}
({{ is_null }} and {{ "not " if standing == "missing" }}({{ gated | join(" or ", attribute="when.skipped") }}))
{%- else -%}
({{ is_null }})
{%- endif %}
{%- endmacro %}

{% macro level(covariate) -%}
case when {{ covariate.value }} is not null then 0
{%- for condition in covariate.levels.values() %} when {{ condition }} then {{ loop.index }}{% endfor %} end
{%- endmacro %}

{## standings #}
{# In each imputation, by covariate and standing: the recipients, and the others. #}
select
    {{ frame.imputation_number }},
    [
{% for covariate in covariates %}
        [
{% for condition in covariate.conditions.values() %}
            [{% for test in ("=", "<>") %}coalesce(count_if({{ own.role }} {{ test }} 'recipient' and {{ condition }}), 0), {% endfor %}],
{% endfor %}
        ],
{% endfor %}
    ]
from {{ sql.with_roles(run, "step_draft", only, "role as " ~ own.role) }}
group by 1

{## completeness #}
select
    {{ frame.imputation_number }},
    count(*),
    [
{% for column in columns %}
        count(*) filter ({{ column.when.still_missing if column.has_state else column.sql ~ " is null" }}),
{% endfor %}
    ],
    [{% for column in texts %}count(distinct {{ column.sql }}), {% endfor %}]
from {{ frame.rows }}
semi join (
    select {{ frame.from_key }}row_id as {{ own.row }} from {{ roles }} where role in ('donor', 'recipient')
) using ({{ frame.keys }})
group by 1
