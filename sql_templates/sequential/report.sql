{% import "sequential/macros.sql" as deck %}
{# Table 2 of the paper. A cold value given as SQL is shown as it is for the class's last row. #}
create temp table {{ table }} as
with line as (
    select * from {{ frame.first("step_line") }}
),
totals as (
    select
        pool_id,
        count(*) filter (is_recipient) as gets,
        count(*) filter (not is_recipient) as puts,
{% for column in cold %}
        cast(try_cast(arg_max(cold_{{ loop.index }}, position) as {{ column.type }}) as varchar) as cold_{{ loop.index }},
{% endfor %}
    from line
    group by pool_id
),
labels as (
    select pool_id, arg_max({{ sql.class_label(roles.classes, true) }}, role) as class
    from step_profiles
    group by pool_id
),
gets as (
    -- As many more recipients as the deck is deep would take the final deck, front to back.
    select pool_id, position, null as depth from line where is_recipient
    union all
    select pool_id, gets + puts + depth, depth from totals cross join range(1, {{ step.depth + 1 }}) as depths (depth)
),
{{ deck.deal("gets", step.depth) }},
decks as (
    select totals.*, depth, donors.{{ sql.original(run) }} as donor_id
    from taken
    inner join totals using (pool_id)
    left join line as donors on donors.pool_id = taken.pool_id and donors.position = taken.donor_position
    where depth is not null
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
            cast({{ "donor." ~ column.sql if column else sql.donor_id(run, "donor") }} as varchar)
        ) as value
    from decks
    left join {{ frame.first_rows }} as donor on donor.{{ own.row }} = decks.donor_id
    {{ "union all" if not loop.last }}
{% endfor %}
)
select
    {{ run.step | literal }} as step,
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
