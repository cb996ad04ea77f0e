{% set p = own.prefix %}
-- {{ title }}: put the new rows in the recipients' place.
create or replace temp table work_rows as
with copied as (
    select
        work_rows.*,
        step_copies.new_row as {{ p }}new_row,
        step_copies.fraction as {{ p }}share,
        {{ "step_lists.list_id" if count else "null" }} as {{ p }}new_list,
{% for column in columns %}
        step_copies.value_{{ loop.index }} as {{ p }}value{{ loop.index }},
{% endfor %}
    from work_rows
    left join step_copies on step_copies.row_id = work_rows.{{ own.row }}
{% if count %}
    left join step_lists on step_lists.pick_id = step_copies.pick_id and step_lists.earlier_id is not distinct from {{ p }}list_id
{% endif %}
),
indexes as (
    select
        coalesce(step_copies.new_row, work_rows.{{ own.row }}) as {{ p }}indexed_row,
        row_number() over (partition by work_rows.{{ own.position }} order by work_rows.{{ p }}index, step_copies.option) as {{ p }}new_index
    from work_rows
    left join step_copies on step_copies.row_id = work_rows.{{ own.row }}
    where work_rows.{{ p }}index > 0 or step_copies.option is not null
)
select copied.* exclude ({{ p }}new_row, {{ p }}share, {{ p }}new_list{% for column in columns %}, {{ p }}value{{ loop.index }}{% endfor %}) replace (
{% for column in columns %}
    coalesce({{ p }}value{{ loop.index }}, {{ column.sql }}) as {{ column.sql }},
    cast(if({{ p }}value{{ loop.index }} is null, {{ column.state }}, 'imputed') as sqlimpute_state) as {{ column.state }},
{% endfor %}
    coalesce({{ p }}new_row, {{ own.row }}) as {{ own.row }},
    cast(coalesce({{ p }}new_index, 0) as integer) as {{ p }}index,
    {{ p }}fraction * coalesce({{ p }}share, 1) as {{ p }}fraction,
    {{ own.weight }} * coalesce({{ p }}share, 1) as {{ own.weight }},
    coalesce({{ p }}new_list, {{ p }}list_id) as {{ p }}list_id
)
from copied
left join indexes on {{ p }}indexed_row = coalesce({{ p }}new_row, {{ own.row }})
