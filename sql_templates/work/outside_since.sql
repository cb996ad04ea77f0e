{# Of the noted values, in the first imputation that has any: those that the step imputed, or set in place of a report, and
   those that are inside its universe and still blank. #}
with since as (
    select
        noted.*,
        case noted.place
{% for column in columns %}
            when {{ loop.index0 }} then case
                when work_rows.{{ column.state }} = 'imputed' then true
                when work_rows.{{ column.state }} = 'outside' then if(work_rows.{{ own.prefix }}is_inside, false, null)
                when work_rows.{{ column.state }} <> 'skipped' and noted.was_reported and work_rows.{{ column.sql }} is not null then true
            end
{% endfor %}
        end as is_filled,
        cast({{ sql.row_id(ids, own, "work_rows") }} as varchar) as id,
        work_rows.{{ own.row }} as row_id
    from step_outside_{{ run.number }} as noted
    inner join (select *, {{ run.universe.sql if run.universe else "false" }} as {{ own.prefix }}is_inside from work_rows) as work_rows
        on work_rows.{{ own.position }} = noted.unit{{ frame.in_imputation("work_rows", "noted") }}
),
units as (
    select place, was_reported, is_filled, imputation_id, id, min(row_id) as row_id
    from since
    where is_filled is not null
    group by all
)
select place, was_reported, is_filled, count(*), arg_min(id, row_id, {{ examples }})
from units
group by place, was_reported, is_filled, imputation_id
qualify imputation_id = min(imputation_id) over (partition by place, was_reported, is_filled)
order by place, was_reported desc, is_filled desc
