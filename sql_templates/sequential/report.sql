{# Table 2 of the paper. A cold value given as SQL is shown as it is for the class's last row. #}
create temp table {{ table }} as
with totals as (
    select
        pool_id,
        count(*) filter (is_recipient) as gets,
        count(*) filter (not is_recipient) as puts,
{% for column in roles.columns if step.has_cold %}
        cast(try_cast(arg_max(cold_{{ loop.index }}, position) as {{ column.type }}) as varchar) as cold_{{ loop.index }},
{% endfor %}
    from step_places
    group by pool_id
),
labels as (
    select pool_id, arg_max({{ sql.class_label(roles, true) }}, role) as class
    from step_cells
    group by pool_id
),
last_puts as (
    select pool_id, place, arg_max(row_id, position) as donor_id
    from step_places
    where not is_recipient
    group by pool_id, place
),
places as (
    select totals.*, depth, ((gets - puts + depth - 1) % {{ step.depth }} + {{ step.depth }}) % {{ step.depth }} as place
    from totals cross join range(1, {{ step.depth + 1 }}) as depths (depth)
),
decks as (
    select places.*, coalesce(last_puts.donor_id, step_warm.donor_id) as donor_id
    from places
    left join last_puts using (pool_id, place)
    left join step_warm using (pool_id, place)
),
held as (
{% for column in roles.columns or [none] %}
    select
        decks.pool_id, decks.gets, decks.puts, decks.depth,
        {{ loop.index }} as column_number,
        {{ sql.typed(column.name if column else none, "varchar") }} as column_name,
        if(
            decks.donor_id is null,
            {{ "decks.cold_" ~ loop.index if step.has_cold else "null" }},
            cast({{ "donor." ~ column.sql if column else sql.row_id(ids, own, "donor") }} as varchar)
        ) as value
    from decks
    left join work_rows as donor on donor.{{ own.row }} = {{ sql.original(turn, "decks.donor_id") }}
    {{ "union all" if not loop.last }}
{% endfor %}
)
select
    {{ turn.step | literal }} as step,
    class,
    column_name as "column",
    gets,
    puts,
    round(100 * gets / nullif(puts, 0), 1) as percent,
{% for depth in range(1, step.depth + 1) %}
    max(value) filter (depth = {{ depth }}) as depth_{{ depth }},
{% endfor %}
from held
inner join labels using (pool_id)
group by pool_id, class, column_number, column_name, gets, puts
order by pool_id, column_number
