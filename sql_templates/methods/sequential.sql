{% import "methods/sequential/macros" as deck %}

{## macros #}
{# The CTEs that find what each row of `gets` (pool_id, origin, position) takes from the deck. A row of `turned` that
   has donors just before it takes the last of them. Any other is in `waited`, with its donor's rowid in step_sorted. #}
{% macro deal(gets, depth) -%}
turned as (
    -- The deck is a ring of {{ depth }}. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select *, position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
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
waited as (
    -- A recipient that isn't right after a donor takes the last put at its place, or what warming left.
    select waiting.*, coalesce(origin + puts.position, step_warm.donor_rowid) as donor_rowid
    from (select * from turned where donors_just_before = 0) as waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
)
{%- endmacro %}

{% macro with_origins() -%}
inner join (select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id) using (pool_id)
{%- endmacro %}

{# Over step_matches. #}
{% macro place_in_line(frame) -%}
(select position from step_line where {{ frame.joins("step_line", "step_matches") }} and is_recipient)
{%- endmacro %}

{## line #}
{% set keys = "run_" ~ order | length ~ ", " if step.serpentine else sql.sorted_by(order) %}
-- {{ title }}: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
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
){{ "," if not loop.last }}
{% endfor %}
{% endif %}
{# A sort is nearly twice as fast if its keys are all that it carries, and fit in 16 bytes. #}
select pool_id, {{ frame.key() }}row_id, {{ "original_id, " if run.resamples }}if(is_recipient, profile_id, 0) as taker_profile{% for column in cold %}, cold_{{ loop.index }}{% endfor %} from {{ "run_" ~ order | length if step.serpentine else "step_members" }}
{% if frame.is_from_donor_file %}
-- Where the order ties, the recipients are spread evenly among the donor file's rows.
{% set tied = "partition by pool_id, %sis_recipient" % keys | replace(" desc", "") %}
{% set keys = keys ~ "(row_number() over (%s order by %s, row_id) - 0.5) / count(*) over (%s), " % (tied, sql.original(run), tied) %}
{% endif %}
order by pool_id, {{ keys }}{{ "original_id, " if run.resamples }}row_id, {{ frame.key() }}taker_profile

{## deck #}
-- The rows of the sequential hot deck, each with its position in its pool.
create or replace temp view step_line as
select step_sorted.*, taker_profile as profile_id, taker_profile > 0 as is_recipient, origin, step_sorted.rowid - origin as position
from step_sorted {{ deck.with_origins() }};

{% if not step.warm %}
-- The decks aren't warmed, so every place starts with the cold value.
{% elif step.has_cold %}
-- Each deck is warmed with its first donors. Places left over hold the cold value.
{% else %}
-- Each deck is warmed with its first donors, repeated if there are too few.
{% endif %}
create or replace temp view step_warm as
select pool_id, place, firsts[1 + place{{ " % len(firsts)" if not step.has_cold }}] as donor_rowid
from (select pool_id, min(rowid, {{ step.depth }}) as firsts from step_sorted where {{ "taker_profile = 0" if step.warm else "false" }} group by pool_id)
cross join range({{ step.depth }}) as places (place);

-- The sequential hot deck. A row's rowid is its place in step_sorted, and its position counts from 1 in its pool.
create or replace temp view step_dealt as
with gets as (
    select *, own_rowid - origin as position
    from (select *, rowid as own_rowid, lag(row_id) over () as row_before from step_sorted qualify taker_profile > 0)
    {{ deck.with_origins() }}
),
{{ deck.deal("gets", step.depth) }},
taken as (
    select *, row_before as donor_id from turned where donors_just_before > 0
    union all
    select waited.* exclude (donor_rowid), donors.row_id from waited {{ "left" if step.has_cold else "inner" }} join step_sorted as donors on donors.rowid = waited.donor_rowid
)
select {{ frame.key() }}row_id, taker_profile as profile_id, donor_id,
{% for column in cold %}
    if(donor_id is null, taken.cold_{{ loop.index }}, null) as value_{{ loop.index }},
{% endfor %}
    {{ "if(donor_id is null, 'cold', 'donor')" if step.has_cold else "'donor'" }} as how, cast(null as double) as distance
from taken
{% if step.has_cold %}
where donor_id is not null or {% for column in roles.columns %}taken.cold_{{ loop.index }} is not null{{ " and " if not loop.last }}{% endfor %}
{% endif %}

{## matches #}
create or replace temp table step_matches as from step_dealt

{## report #}
{# Table 2 of the paper. A cold value given as SQL is shown as it is for the class's last row. #}
create temp table {{ table }} as
with line as (
    select * from {{ frame.first("step_line") }}
),
totals as (
    select
        pool_id,
        min(origin) as origin,
        count(*) filter (is_recipient) as gets,
        count(*) filter (not is_recipient) as puts,
{% for column in cold %}
        cast(try_cast(arg_max(cold_{{ loop.index }}, position) as {{ column.type }}) as varchar) as cold_{{ loop.index }},
{% endfor %}
    from line
    group by pool_id
),
labels as (
    select pool_id, arg_max({{ roles.classes.label(is_widened=true) }}, role) as class
    from step_profiles
    group by pool_id
),
gets as (
    -- As many more recipients as the deck is deep would take the final deck, front to back.
    select pool_id, origin, position, null as depth from line where is_recipient
    union all
    select pool_id, origin, gets + puts + depth, depth from totals cross join range(1, {{ step.depth + 1 }}) as depths (depth)
),
{{ deck.deal("gets", step.depth) }},
taken as (
    select pool_id, depth, origin + position - 1 as donor_rowid from turned where donors_just_before > 0
    union all
    select pool_id, depth, donor_rowid from waited
),
decks as (
    select totals.*, depth, donors.{{ sql.original(run) }} as donor_id
    from taken
    inner join totals using (pool_id)
    left join line as donors on donors.pool_id = taken.pool_id and donors.origin + donors.position = taken.donor_rowid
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

{## next_donor #}
-- {{ title }}: each takes the first that fits.
insert into step_matches by name
select {{ frame.key("step_offered.") }}step_offered.row_id, step_offered.profile_id, arg_min(donor_id, try) as donor_id, 'donor' as how
from step_offered
inner join step_roles as recipient on {{ frame.joins("recipient", "step_offered") }}
inner join step_roles as donor on {{ frame.joins("donor", "step_offered", "donor_id") }}
where {{ roles.fits }}
group by all

{## cold #}
-- {{ title }}: a recipient that no donor fits takes the cold value, if that does.
insert into step_matches by name
select {{ frame.key("recipient.") }}recipient.row_id, step_rejected.profile_id, 'cold' as how{% for column in cold %}, cold_{{ loop.index }} as value_{{ loop.index }}{% endfor +%}
from step_rejected
inner join step_roles as recipient on {{ frame.joins("recipient", "step_rejected") }}
where {{ sql.is_unmatched(run, "step_rejected") }}{% for column in cold %} and cold_{{ loop.index }} is not null{% endfor %} and {{ fits }}
