{% import "result/macros.sql" as result %}
{% set helpers = [own.copy, own.position] %}
-- Put the changed columns and their flags beside the untouched ones, implicate after implicate.
{{ result.view(is_text) }}
{% if has_original %}
{% set written = workspace.scope.columns | selectattr("is_written") | list %}
with varying as (
    select
{% for column in written %}
        bool_or({{ sql.is_filled(column) }}) or count(distinct [{{ column.sql }}]) > 1 as {{ own.prefix }}varies_{{ loop.index }},
{% endfor %}
        {{ own.position }}
    from work_rows
    group by {{ own.position }}
),
work_rows as (
    -- Implicate 0 lacks each value that was imputed, or that follows from one.
    select work_rows.* replace (
{% for column in written %}
        if({{ own.prefix }}varies_{{ loop.index }}, null, {{ column.sql }}) as {{ column.sql }},
        if({{ own.prefix }}varies_{{ loop.index }}, 'edited', {{ column.state }}) as {{ column.state }},
{% if column in workspace.traced %}
        null as {{ column.giver }},
{% endif %}
{% endfor %}
        0 as {{ own.copy }}
    )
    from work_rows
    inner join varying using ({{ own.position }})
    where {{ own.copy }} = 1
    union all
    select * from work_rows
),
{% endif %}
{{ "with " if not has_original }}completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select * exclude ({{ helpers | join(", ") }}), {{ own.copy }} as implicate
from completed
order by {{ helpers | join(", ") }}
