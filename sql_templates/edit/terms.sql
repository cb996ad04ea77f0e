{% set keys = frame.imputation_columns + by | map(attribute="sql") | list %}
{% set partition = "partition by " ~ keys | join(", ") if keys else "" %}
-- {{ title }}: what the expressions ask of {{ "each row's group" if by else "the whole file" }}.
create or replace temp table step_terms as
with layer_0 as (
    select
        {{ sql.with_states(columns) }}
        {{ own.multiple ~ ", " if expanded }}{{ frame.keys }}
    from {{ frame.rows }}
){% for layer in layers %},
layer_{{ loop.index }} as (
    select
{% for term in layer %}
        -- {{ term.text | comment }}
        {{ expanded.get(term, term.sql) }} as {{ term.column.sql }},
{% if term in follows_imputed %}
        if({{ follows_imputed[term] }}, 'amended', 'reported') as {{ term.column.state }},
{% endif %}
{% endfor %}
        *
    from layer_{{ loop.index0 }}
    window
        whole_group as ({{ partition }}),
        in_order as ({{ partition }} order by {% for key in order %}{{ key.expression.ranked.sql }}{{ " desc" if key.is_descending }}, {% endfor %}{{ own.row }})
){% endfor +%}
select
{% for term in wanted %}
    {{ term.column.sql }},{{ " %s," % term.column.state if term in follows_imputed }}
{% endfor %}
    {{ frame.keys }}
from layer_{{ layers | length }}
