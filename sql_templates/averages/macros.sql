{# CTEs that end in `ratios`: over the CTE `terms`, the sum of numerator over that of denominator, for each value of the keys.
   The ratio is NULL where the second sum is 0. #}
{% macro ratios(keys) -%}
-- The terms are added as whole numbers of a small unit, so that the sums are exact.
scaled as (
    select
        *,
        {{ exact.unit("max(abs(numerator)) over class") }} as upper_unit,
        {{ exact.unit("max(abs(denominator)) over class") }} as lower_unit
    from terms
    window class as (partition by {{ keys | join(", ") }})
),
ratios as (
    select
        {{ keys | join(", ") }},
        count(*) as donors,
        {{ exact.total("denominator", "lower_unit") }} as below,
        -- 0.1 + 0.2 - 0.3 is 0, though not in binary.
        if(
            abs(below) > 1e-15 * {{ exact.total("abs(denominator)", "lower_unit") }},
            {{ exact.total("numerator", "upper_unit") }} * min(upper_unit) / (below * min(lower_unit)),
            null
        ) as ratio
    from scaled
    group by {{ keys | join(", ") }}
)
{%- endmacro %}

{% macro stored(value, column) -%}
{{ "round(%s)" % value if column.type is integer_type and column.is_number else value }}
{%- endmacro %}

{# What a ratio leaves of a donor's amount, for an auxiliary of size 1. #}
{% macro residual(donor, ratio) -%}
({{ donor }}.amount - {{ ratio }} * {{ donor }}.auxiliary) / sqrt(abs({{ donor }}.auxiliary))
{%- endmacro %}

{# Over the rows `recipient` and `donor` of step_roles. #}
{% macro with_residual(column) -%}
{{ stored("recipient.ratio * recipient.auxiliary + sqrt(abs(recipient.auxiliary)) * (%s - recipient.mean_residual)" % residual("donor", "recipient.ratio"), column) }}
{%- endmacro %}
