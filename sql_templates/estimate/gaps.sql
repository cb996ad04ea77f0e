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
        not {{ column.when.skipped }} and ({{ sql.cleaned(column, column.reported) }} is null or {{ column.state }} = 'imputed') as lacks_{{ loop.index }},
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
