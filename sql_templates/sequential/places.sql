{% set colds = roles.extras.keys() | reject("in", order | map(attribute="name") | list) %}
-- {{ title }}: find the place in the deck that each row touches.
-- The deck is a ring of {{ step.depth }}. A recipient reads the front and turns the ring forward;
-- a donor turns it back and writes the new front over the oldest value.
create or replace temp table step_places as
{% if step.serpentine %}
{% for key in order %}
{{ "with " if loop.first }}run_{{ loop.index }} as (
{% if loop.first %}
    select *, dense_rank() over (partition by pool_id order by {{ key.name }}{{ " desc" if key.is_descending }}) as run_1
    from step_members
{% else %}
    -- Serpentine: {{ key.expression.text | comment }} runs backward in every second run of the keys before it.
    select
        *,
        dense_rank() over (
            partition by pool_id
            order by
                run_{{ loop.index0 }},
                if(run_{{ loop.index0 }} % 2 = 1, {{ key.name }}, null){{ " desc" if key.is_descending }},
                {{ key.name }}{{ " desc" if not key.is_descending }} nulls first
        ) as run_{{ loop.index }}
    from run_{{ loop.index0 }}
{% endif %}
),
{% endfor %}
{% endif %}
{{ "with " if not step.serpentine }}moves as (
    select
        *,
        row_number() over file_order as position,
        sum(cast(is_recipient as integer)) over file_order as gets
    from {{ "run_" ~ order | length if step.serpentine else "step_members" }}
    window file_order as (
        partition by pool_id order by {{ "run_" ~ order | length ~ ", " if step.serpentine else sql.sorted_by(order) }}{{ sql.original(turn, "row_id") ~ ", " if turn.workspace.stride }}row_id rows unbounded preceding
    )
),
counted as (
    select
        *,
        position - cast(gets as bigint) as puts,
        cast(gets as bigint) - puts - cast(is_recipient as integer) as front
    from moves
)
select
    pool_id, cell_id, row_id, is_recipient, position, puts,
{% for name in colds %}
    {{ name }},
{% endfor %}
    (front % {{ step.depth }} + {{ step.depth }}) % {{ step.depth }} as place
from counted
