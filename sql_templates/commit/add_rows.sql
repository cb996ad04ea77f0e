{% set p = own.prefix %}
{# Each column that a new row changes, with its new value. #}
{% macro changes(form) -%}
{% for column in columns %}
{% set value = "step_expanded.value_%d" % loop.index %}
    {{ form % {"name": column.sql, "value": "coalesce(%s, work_rows.%s)" % (value, column.sql)} }},
    {{ form % {"name": column.state, "value": "if(%s is null, %s, sqlimpute_state 'imputed')" % (value, column.state)} }},
{% endfor %}
{% if has_lists %}
    {{ form % {"name": p ~ "list_id", "value": "coalesce(step_expanded.list_id, %slist_id)" % p} }},
{% endif %}
    {{ form % {"name": p ~ "fraction", "value": p ~ "fraction * step_expanded.share"} }},
    {{ form % {"name": own.weight, "value": own.weight ~ " * step_expanded.share"} }},
    {{ form % {"name": p ~ "index", "value": p ~ "new_index"} }}
{%- endmacro %}
-- {{ title }}: the recipients' new rows, and their units' other rows if the index moves.
create or replace temp table step_expanded as
select
    {{ own.row }} as row_id,
    coalesce(step_new_rows.new_row, {{ own.row }}) as new_row,
{% for column in columns %}
    step_new_rows.value_{{ loop.index }},
{% endfor %}
{% if has_lists %}
    step_lists.list_id,
{% endif %}
    coalesce(step_new_rows.fraction, 1) as share,
    row_number() over (partition by {{ own.position }} order by {{ p }}index, step_new_rows.option) as {{ p }}new_index
from work_rows
left join step_new_rows on step_new_rows.row_id = {{ own.row }}
{% if has_lists %}
left join step_lists on step_lists.pick_id = step_new_rows.pick_id and step_lists.earlier_id is not distinct from {{ p }}list_id
{% endif %}
where {{ p }}index > 0 or step_new_rows.option is not null
qualify step_new_rows.option is not null or {{ p }}new_index <> {{ p }}index;

{% if may_add %}
-- A recipient's further rows are copies of it.
insert into work_rows
select work_rows.* replace (
    step_expanded.new_row as {{ own.row }},
{{ changes("%(value)s as %(name)s") }}
)
from work_rows
inner join step_expanded on step_expanded.row_id = {{ own.row }}
where step_expanded.new_row <> step_expanded.row_id;

{% endif %}
-- Its first row takes its place.
update work_rows
set
{{ changes("%(name)s = %(value)s") }}
from step_expanded
where step_expanded.row_id = {{ own.row }} and step_expanded.new_row = step_expanded.row_id
