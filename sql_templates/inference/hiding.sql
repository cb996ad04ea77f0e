{## gaps #}
{# The rows with imputed values in the strata that have a sampled share, and the complete rows that can stand in for them.

   Those are in the same group of `by`, and skip the same columns. They are from the same stratum if it has enough, and
   else from any that is densely sampled. A column that is imputed `per` group counts in the group's first row.

   Returns the groups that have a gap without a stand-in. #}
create or replace temp table estimate_members as
with members as (
    select
        {{ own.position }} as position,
        {{ own.row }} as row_id,
{% for group in by %}
        {{ group.sql }} as by_{{ loop.index }},
{% endfor %}
        row({% for group in by %}{{ group.sql }}, {% endfor %}{% for column in imputed %}{{ column.when.skipped }}, {% endfor %}1) as kind,
{% for column in columns %}
        min({{ own.row }}) over (partition by {{ per.get(column, []) | map(attribute="sql") | join(", ") or own.position }}) as first_{{ loop.index }},
{% if column.has_state %}
        not {{ column.when.skipped }} and ({{ column.cleaned() }} is null or {{ column.state }} = 'imputed') as lacks_{{ loop.index }},
{% else %}
        {{ column.sql }} is null as lacks_{{ loop.index }},
{% endif %}
{% endfor %}
        false{% for column in imputed %} or (
            {{ column.when.filled }}
            and {{ own.row }} = min({{ own.row }}) over (partition by {{ per.get(column, []) | map(attribute="sql") | join(", ") or own.position }})
        ){% endfor %} as is_gap,
        not {{ sql.any_filled(imputed) }}{% for column in imputed %} and ({{ column.sql }} is not null or {{ column.when.skipped }}){% endfor %} as is_complete
    from {{ frame.first_rows }}
    where {{ own.weight }} > 0
)
select members.*, stratum, sampled
from members
inner join design_units using (position)
inner join design_shares using (stratum);

create or replace temp table estimate_stand_ins as
select
    kind, pool, row_id,
    row_number() over (partition by kind, pool order by row_id) as place,
    count(*) over (partition by kind, pool) as size
from (select *, unnest(if(sampled > {{ dense }}, [stratum, 0], [stratum])) as pool from estimate_members where is_complete);

create or replace temp table estimate_gaps as
with pools as (
    select distinct kind, pool, size from estimate_stand_ins
)
select
    gaps.*,
    if(own.size >= {{ fewest }} or sampled <= {{ dense }}, own.pool, wide.pool) as pool,
    if(own.size >= {{ fewest }} or sampled <= {{ dense }}, own.size, wide.size) as size,
    false{% for column in columns %} or lacks_{{ loop.index }}{% endfor %} as can_be_copied
from (select * from estimate_members where is_gap and sampled > 0) as gaps
left join pools as own on own.kind is not distinct from gaps.kind and own.pool = gaps.stratum
left join pools as wide on wide.kind is not distinct from gaps.kind and wide.pool = 0;

select distinct {% for group in by %}by_{{ loop.index }}, {% endfor %}true
from estimate_gaps
where sampled > {{ dense }} and (pool is null or not can_be_copied)

{## gap_rates #}
{# How many gaps there are to a stand-in: for the average gap, and at most. #}
select {{ sql.rounded("sum(gaps * gaps / size) / sum(gaps)") }}, {{ sql.rounded("max(gaps / size)") }}
from (select sum(sampled) as gaps, size from estimate_gaps where pool is not null and can_be_copied group by kind, pool, size)

{## holes #}
{# In each repeat, a gap of estimate_gaps passes what it lacks to one of its stand-ins, with the chance `scale` times its
   stratum's sampled share. The lines are added to work_holes, as evaluate/hide reads it. #}
create temp table if not exists work_holes (trial integer, column_number integer, repeat integer, position bigint);

insert into work_holes
with repeated as (
    select *, {{ sql.row_key(run, "stand-in %d" % trial) }}, unnest(range(1, {{ count + 1 }})) as repeat
    from estimate_gaps
),
chosen as (
    select *, 1 + floor({{ sql.pair_draw("2 * repeat + 1") }} * size) as place
    from repeated
    where {{ sql.pair_draw("2 * repeat") }} < {{ scale | literal }} * sampled
),
picks as (
    select chosen.*, stand_ins.row_id as stand_in
    from chosen
    inner join estimate_stand_ins as stand_ins
        on stand_ins.kind is not distinct from chosen.kind and stand_ins.pool = chosen.pool and stand_ins.place = chosen.place
)
{% for number in numbers %}
select distinct {{ trial }}, {{ number }}, repeat, members.position
from picks
inner join estimate_members as picked on picked.row_id = picks.stand_in
inner join estimate_members as members on members.first_{{ loop.index }} = picked.first_{{ loop.index }}
where picks.lacks_{{ loop.index }} and picks.row_id = picks.first_{{ loop.index }}
{{ "union all" if not loop.last }}
{% endfor %}

{## keep_tried #}
{# The first imputation has nothing hidden. #}
create temp table if not exists work_unhidden as
select * from work_rows where {{ own.imputation }} = 1;

create or replace temp table work_tried as
from work_rows

{## graft #}
{# Each imputation becomes the one with nothing hidden, but for the rows whose hidden values were imputed, and those that an
   edit groups with them. So the imputations differ by the errors of those values alone.

   Returns how many rows had values hidden, and how many of those were left without one. #}
create or replace temp table estimate_hidden as
select imputation_id, position, is_filled
from (select distinct imputation_id, position from work_holes inner join {{ sql.records(repeats, "repeats") }} using (repeat) where trial = {{ trial }})
inner join (
    select
        {{ own.imputation }} as imputation_id, {{ own.position }} as position,
        true{% for column in imputed %} and ({{ column.sql }} is not null or {{ column.when.skipped }}){% endfor %} as is_filled
    from work_tried
) using (imputation_id, position);

create or replace temp table work_rows as
with hidden as (
    select
        {{ own.imputation }}, {{ own.position }},
        ({{ own.imputation }}, {{ own.position }}) in (select (imputation_id, position) from estimate_hidden where is_filled) as is_hidden,
{% for keys in groupings %}
        row({{ keys | map(attribute="sql") | join(", ") }}) as key_{{ loop.index }},
{% endfor %}
    from work_tried
),
marked as (
    select
        {{ own.imputation }}, {{ own.position }},
        is_hidden{% for keys in groupings %} or bool_or(is_hidden) over (partition by {{ own.imputation }}, key_{{ loop.index }}){% endfor %} as is_taken
    from hidden
)
select work_tried.* from work_tried semi join (from marked where is_taken) using ({{ own.imputation }}, {{ own.position }})
union all by name
select work_unhidden.* replace (marked.{{ own.imputation }} as {{ own.imputation }})
from work_unhidden
inner join marked on marked.{{ own.position }} = work_unhidden.{{ own.position }}
where not marked.is_taken;

select count(*), count(*) filter (not is_filled) from estimate_hidden
