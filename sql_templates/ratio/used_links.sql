{# In the turn's first copy. #}
create or replace temp table step_used_links as
with used as (
    select * from {{ copy.first(turn, "step_gaps") }} semi join (select * from step_chains where computed is not null) using ({{ copy.key(turn) }}row_id)
),
periods as (
    select * from {{ copy.first(turn, "step_periods") }}
)
select
    coalesce(nullif(concat_ws(', ', null{% for key in classes.strict %}, {{ sql.level(key, key.name) }}{% endfor %}), ''), 'all rows') as class,
    origin.period_name as from_period,
    target.period_name as period,
    kind,
    ratio,
    donors,
    count(*) as recipients,
    row_number() over (order by {% for key in classes.keys %}{{ key }}, {% endfor %}used.period_number, kind) as line
from used
inner join periods as target on target.period_number = used.period_number
left join periods as origin on origin.period_number = used.period_number + case kind when 'forward' then -1 when 'backward' then 1 end
group by {% for key in classes.keys %}{{ key }}, {% endfor %}used.period_number, kind, origin.period_name, target.period_name, ratio, donors
