{# A cell is the donors, or the recipients, that agree on all keys. `indent` begins each line. #}
{% macro counted(turn, classes, indent) -%}
{% set keys = classes.cell_keys | join(", ") %}
{{ indent }}{{ keys }}, {{ "if(role = 'donor', count(distinct unit), count(*))" if turn.workspace.is_fractional else "count(*)" }} as row_count,
{{ indent }}{{ (turn.draws.round - 1) * 10 ** 10 ~ " + " if turn.draws.round > 1 }}cast(row_number() over (order by {{ keys }}) as integer) as cell_id
{%- endmacro %}

{% macro cells(turn, classes) -%}
cells as (
    select{{ counted(turn, classes, "        ")[7:] }}
    from step_roles
    where role in ('donor', 'recipient')
    group by {{ classes.cell_keys | join(", ") }}
)
{%- endmacro %}

{# The columns that say how far a class was widened, where none is. #}
{% macro unwidened(classes, width, table="") -%}
{{ table ~ "leaf as node, " if classes.tree_depth }}{{ width.classes_kept }} as classes_kept, false as allows_last_resort, {{ width.min_donors }} as min_donors
{%- endmacro %}

{# A donor fits a pool if it meets every need that the pool has. A recipient is in the pool with just its own. #}
{% macro meeting(classes, table, indent="    ") -%}
{% for key in classes.need_keys %}
{{ indent }}and if({{ table }}.role = 'donor', {{ table }}.{{ key }} or not pools.{{ key }}, {{ table }}.{{ key }} = pools.{{ key }})
{% endfor %}
{%- endmacro %}
