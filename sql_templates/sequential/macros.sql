{# The CTEs that find what each row of `gets` (pool_id, position) takes from the deck: `taken`, with donor_position. #}
{% macro deal(gets, depth) -%}
turned as (
    -- The deck is a ring of {{ depth }}. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select
        *,
        position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % {{ depth }} + {{ depth }}) % {{ depth }} as place
    from {{ gets }}
    window in_order as (partition by pool_id order by position)
),
puts as (
    -- Of a run of donors, only the last {{ depth }} are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % {{ depth }} as place
    from (select *, unnest(range(least(donors_just_before, {{ depth }}))) as back from turned where donors_just_after < {{ depth }})
),
taken as (
    -- A recipient right after a donor takes that one. Any other takes the last put at its place, or what warming left.
    select *, position - 1 as donor_position from turned where donors_just_before > 0
    union all
    select waiting.*, coalesce(puts.position, step_warm.position)
    from (select * from turned where donors_just_before = 0) as waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
)
{%- endmacro %}

{# Over step_matches. #}
{% macro place_in_line() -%}
(select position from step_line where step_line.row_id = step_matches.row_id and is_recipient)
{%- endmacro %}
