{# Of the values in `table`, in the first copy that has any: those that were imputed, or that lost a report and were set. #}
with filled as (
    select
        noted.place, noted.was_reported, noted.copy_id, noted.row_id,
        cast({{ sql.row_id(ids, own, "work_rows") }} as varchar) as id
    from {{ table }} as noted
    inner join work_rows on work_rows.{{ own.row }} = noted.row_id{{ copy.same_as_work(turn, "work_rows", "noted") }}
    where case noted.place
{% for column in columns %}
        when {{ loop.index0 }} then work_rows.{{ column.state }} = 'imputed'
            or noted.was_reported and work_rows.{{ column.sql }} is not null and not {{ sql.is_skipped(column, "work_rows.") }}
{% endfor %}
    end
)
select place, was_reported, count(*), arg_min(id, row_id, {{ examples }})
from filled
group by place, was_reported, copy_id
qualify copy_id = min(copy_id) over (partition by place, was_reported)
order by place, was_reported desc
