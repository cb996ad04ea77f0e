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
