{# The imputed values of some numbers, stacked. `columns` has the columns of each one's `per`, whose groups draw as one. #}
{% macro imputed_numbers(run, columns) -%}
{% set own = run.scope.own %}
select *
from (
    select
        {{ run.frame.imputation_number }} as imputation_id,
        {{ own.row }} as row_id,
        unnest(range({{ columns | length }})) as place,
        unnest([{% for per in columns.values() %}{{ "hash(%s)" % per | map(attribute="sql") | join(", ") if per else "cast(%s as ubigint)" % own.row }}, {% endfor %}]) as drawn_for,
        unnest([
{% for column in columns %}
            if({{ column.state }} = 'imputed', {{ sql.as_number(column.as_expression()) }}, null),
{% endfor %}
        ]) as value
    from work_rows
    where {% for column in columns %}{{ column.state }} = 'imputed'{{ " or " if not loop.last }}{% endfor +%}
)
where value is not null
{%- endmacro %}
