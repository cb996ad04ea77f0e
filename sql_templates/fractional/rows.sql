{% import "result/macros.sql" as result %}
{% set p, replicates = own.prefix, workspace.replicates %}
{% set helpers = [own.position, p ~ "index", p ~ "fraction", p ~ "list_id", own.weight] %}
{# The unit's weight in a replicate, before imputation. #}
{% macro replicate_weight(number) -%}
{% if not replicates.given -%}
design_units.unit_weight * design.factor_{{ number }}
{%- elif is_text -%}
design_weights.weight_{{ number }}
{%- else -%}
cast(completed.{{ replicates.given[number - 1].sql }} as double)
{%- endif %}
{%- endmacro %}
{# Lists are taken apart before the join, while they are few. #}
{% macro spread(table, key) -%}
(
    select
{% for numbers in range(1, replicates.count + 1) | batch(4) %}
        {%+ for number in numbers %}factors[{{ number }}] as factor_{{ number }},{{ " " if not loop.last }}{% endfor +%}
{% endfor %}
        {{ key }}
    from {{ table }}
)
{%- endmacro %}
-- Put the changed columns, their flags and the new weights beside the untouched columns, unit after unit.
{{ result.view(is_text) }}
with completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select
    completed.* exclude ({{ helpers | join(", ") }}),
    {{ p }}index as "ImpIndex",
    {{ p }}fraction as "FracWgt",
    {{ own.weight }} as "ImpWt"
{%- for number in range(1, replicates.count + 1 if replicates else 0) %},
    {{ replicate_weight(number) }} * imputation.factor_{{ number }} as "ImpRepWt_{{ number }}"
{%- endfor +%}
from completed
{% if replicates and not replicates.given %}
{# Every row has a match. Inner joins would be reordered, and would pair each unit with its factors first. #}
left join design_units on design_units.position = {{ own.position }}
left join {{ spread("design_factors", "psu") }} as design on design.psu = design_units.psu
{% elif replicates and is_text %}
inner join design_weights on design_weights.position = {{ own.position }}
{% endif %}
{% if replicates %}
-- A whole unit has the fraction 1 in every replicate.
{% set lists = "(select * from work_lists union all select 0, list_resize([1e0], %d, 1e0))" % replicates.count %}
left join {{ spread(lists, "list_id") }} as imputation on imputation.list_id = coalesce({{ p }}list_id, 0)
{% endif %}
order by {{ own.position }}, {{ p }}index
