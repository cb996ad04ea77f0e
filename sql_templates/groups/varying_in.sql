{% import "groups/macros.sql" as group %}
with members as (
    select {{ frame.as_key }}{{ groups.named_keys }}, {{ expression.sql }} as value, {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
),
found as (
    select {{ group.label(run, groups) }} as label, min(row_id) as first_id
    from members
    where {{ frame.number() }} = {{ at }}
    group by {{ frame.key() }}{{ groups.names }}
    having {{ group.varies("value") }}
)
select count(*), arg_min(label, first_id, {{ examples }}) from found
