{# The sets of a table, each with the failed clause that it misses and that has the fewest columns to try. #}
{% macro with_missed(table, mask) -%}
select case_id, changed, min(weight) as weight, min(path) as path,
        arg_min({clause_id: clause_id, support: support}, (bit_count(support & {{ mask }}), clause_id)) as missed
    from {{ table }}
    inner join step_failed using (case_id)
    where support & changed = 0
    group by case_id, changed
{%- endmacro %}
