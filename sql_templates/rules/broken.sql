{# By rule, and by the cause: the first imputation that breaks it, in how many rows, and some ids. #}
with broken as (
    select
        {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id, cast({{ sql.row_id(ids, own, "work_rows") }} as varchar) as id,
        unnest(list_filter([
{% for rule in rules %}
            if(not {{ rule.sql }}, {place: {{ loop.index0 }}, cause: {{ changes[loop.index0] }}}, null),
{% endfor %}
        ], lambda found: found is not null), recursive := true)
    from work_rows
)
select place, cause, imputation_id, count(*), arg_min(id, row_id, {{ examples }})
from broken
group by place, cause, imputation_id
qualify imputation_id = min(imputation_id) over (partition by place, cause)
order by place, cause
