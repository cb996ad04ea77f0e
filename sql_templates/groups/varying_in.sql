{% import "groups/macros.sql" as group %}
with members as (
    select {{ group.keys_as(groups) }}{{ expression.sql }} as value, {{ own.row }} as row_id
    {{ group.member_rows(turn, groups) }}
),
found as (
    select {{ group.label(turn, groups) }} as label, min(row_id) as first_id
    from members
    where {{ group.copy_number(turn) }} = {{ at }}
    group by {{ group.keys(groups) }}
    having {{ group.varies("value") }}
)
select count(*), arg_min(label, first_id, {{ examples }}) from found
