{% import "result/macros.sql" as result %}
{% import "original/macros.sql" as original %}
{% set written = workspace.scope.columns | selectattr("is_written") | list %}
{% set helpers = [own.imputation, own.position] %}
{% for column in flagged %}{% set _ = helpers.append(original.is_open(column)) %}{% endfor %}
-- Put the changed columns and their flags beside the untouched ones, implicate after implicate.
{{ result.view(is_text) }}
{% if has_original %}
with work_rows as (
    -- Implicate 0 lacks each value that was imputed, or that follows from one.
    select * replace (
{% for column in written %}
        if({{ original.is_open(column) }}, null, {{ column.sql }}) as {{ column.sql }},
{% if column.has_state %}
        if({{ original.is_open(column) }}, 'edited', {{ column.state }}) as {{ column.state }},
{% endif %}
{% if column in workspace.traced %}
        null as {{ column.donor }},
{% endif %}
{% endfor %}
        0 as {{ own.imputation }}
    )
    from work_original
    union all by name
    select * from work_rows
),
{% endif %}
{{ "with " if not has_original }}completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select * exclude ({{ helpers | join(", ") }})
{%- for column in flagged %}{{ " replace (" if loop.first }}
    if({{ original.is_open(column) }}, tinyint '3', {{ (column.name ~ suffix) | identifier }}) as {{ (column.name ~ suffix) | identifier }}{{ "\n)" if loop.last else "," }}
{%- endfor %}, {{ own.imputation }} as implicate
from completed
order by {{ own.imputation }}, {{ own.position }}
