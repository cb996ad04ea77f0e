{% import "locate/macros.sql" as locate %}
{# Whether the members of any group differ in each column. #}
with judged as (
    select {% for number in columns %}min(value_{{ number }}) <> max(value_{{ number }}) as differs_{{ number }}, {% endfor +%}
    from ({{ locate.members(run, group, columns, "true") }})
    group by imputation_id, group_id
)
select bool_or(columns(*)) from judged
