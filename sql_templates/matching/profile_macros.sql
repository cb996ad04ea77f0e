{# A cell is the donors, or the recipients, that agree on all keys. `indent` begins each line. #}
{% macro counted(run, classes, indent) -%}
{% set keys = classes.profile_keys | join(", ") %}
{{ indent }}{{ keys }}, {{ "if(role = 'donor', count(distinct unit), count(*))" if run.workspace.is_fractional else "count(*)" }} as row_count,
{{ indent }}{{ (run.draws.round - 1) * 10 ** 10 ~ " + " if run.draws.round > 1 }}cast(row_number() over (order by {{ keys }}) as integer) as profile_id
{%- endmacro %}

{% macro cells(run, classes) -%}
cells as (
    select{{ counted(run, classes, "        ")[7:] }}
    from step_roles
    where role in ('donor', 'recipient')
    group by {{ classes.profile_keys | join(", ") }}
)
{%- endmacro %}

{# The columns that say how far a class was widened, where none is. #}
{% macro unwidened(classes, width, table="") -%}
{{ table ~ "leaf as node, " if classes.tree_depth }}{{ width.classes_kept }} as classes_kept, false as allows_last_resort, {{ width.min_donors }} as min_donors
{%- endmacro %}

{# A donor fits a pool if it meets every need that the pool has. A recipient is in the pool with just its own. #}
{% macro meeting(classes, table, indent="    ") -%}
{% for key in classes.skip_keys %}
{{ indent }}and if({{ table }}.role = 'donor', {{ table }}.{{ key }} or not pools.{{ key }}, {{ table }}.{{ key }} = pools.{{ key }})
{% endfor %}
{%- endmacro %}
