{# How the imputations settle. Means are weighted, and rounded so that they don't vary with the order of summing. #}
{% macro mean(column, condition) -%}
(
        select {{ sql.rounded("fsum(%s * %s) / nullif(fsum(%s), 0)" % (own.weight, column.sql, own.weight)) }}
        from {{ frame.first_rows }}
        where {{ column.sql }} is not null and {{ condition }}
    )
{%- endmacro %}
create temp table {{ table }} as
with changes as (
    select
        column_number,
        count(*) as imputed,
{% if cycle > 1 %}
        count(*) filter (now.value is distinct from before.value) as changed
    from report_imputed_{{ cycle }} as now
    left join report_imputed_{{ cycle - 1 }} as before using (column_number, row_id)
{% else %}
        cast(null as bigint) as changed
    from report_imputed_1
{% endif %}
    group by column_number
),
means (column_number, column_name, imputed_mean, mean) as (
{% for column in columns %}
    select {{ loop.index }}, {{ column.name | literal }},
{% if column in numbers %}
    {{ mean(column, column.state ~ " = 'imputed'") }},
    {{ mean(column, column.state ~ " not in ('outside', 'skipped')") }}
{% else %}
    cast(null as double), cast(null as double)
{% endif %}
    {{ "union all" if not loop.last }}
{% endfor %}
)
select
    {{ cycle }} as cycle,
    column_name as "column",
    coalesce(imputed, 0) as imputed,
    round(changed / imputed, 4) as share_changed,
    imputed_mean,
    mean
from means
left join changes using (column_number)
order by column_number
