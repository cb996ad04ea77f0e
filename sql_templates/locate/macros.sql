{# The sets of a table, each with the failed clause that it misses and that has the fewest columns to try. #}
{% macro with_missed(table, mask) -%}
select case_id, changed, min(weight) as weight, min(path) as path,
        arg_min({clause_id: clause_id, support: support}, (bit_count(support & {{ mask }}), clause_id)) as missed
    from {{ table }}
    inner join step_failed using (case_id)
    where support & changed = 0
    group by case_id, changed
{%- endmacro %}

{% macro fixed_weights(units) -%}
[{{ sql.listed(units) }}]::bigint[]
{%- endmacro %}

{# Only a row's own weights are compared, so each is counted to twelve digits of the row's greatest. #}
{% macro row_weights(values) -%}
list_transform([[{% for value in values %}cast({{ value }} as double){{ ", " if not loop.last }}{% endfor %}]], lambda given:
            list_transform(given, lambda weight: greatest(1, try_cast(
                weight / pow(10, ceil(log10(list_max(list_filter(given, lambda other: isfinite(other)))))) * 1e12 as bigint
            )))
        )[1]
{%- endmacro %}

{# A value that is missing or skipped can't be blanked, and needs no weight. #}
{% macro lacks_weight(column, weight) -%}
{{ column.sql }} is not null and not {{ column.when.skipped }} and ({{ sql.as_number(weight) }} > 0) is not true
{%- endmacro %}

{# Each row with the first row of its group, and with its values of the columns, by number. One without a key is alone. #}
{% macro members(run, group, columns, where) -%}
{% set own, keys = run.scope.own, group | map(attribute="sql") | list %}
select
            {{ run.frame.imputation_number }} as imputation_id, {{ own.row }} as row_id,
{% for number, column in columns.items() %}
            if({{ column.when.skipped }}, null, {{ column.sql }}) as value_{{ number }},
{% endfor %}
            if({{ keys | join(" is null or ") }} is null, {{ own.row }}, min({{ own.row }}) over (partition by {{ (keys + run.frame.imputation_columns) | join(", ") }})) as group_id
        from {{ run.frame.rows }} where {{ where }}
{%- endmacro %}
