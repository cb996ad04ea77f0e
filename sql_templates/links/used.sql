{# In the step run's first imputation. #}
create or replace temp table step_used_links as
with used as (
    select * from {{ frame.first("step_gaps") }} semi join step_matches using ({{ frame.key() }}row_id)
),
periods as (
    select * from {{ frame.first("step_periods") }}
)
select
    coalesce(nullif(concat_ws(', ', null{% for key in classes.strict %}, if(kept >= {{ loop.index }}, {{ sql.level(key, key.name) }}, null){% endfor %}{{ ", 'node ' || nullif(leaf, 1)" if classes.tree_depth }}), ''), 'all rows') as class,
    origin.period_name as from_period,
    target.period_name as period,
    kind,
    ratio,
    donors,
    count(*) as recipients,
    row_number() over (order by {% for key in classes.keys %}{{ key }}, {% endfor %}used.period_number, kind, kept) as line
from used
inner join periods as target on target.period_number = used.period_number
left join periods as origin on origin.period_number = used.period_number + case kind when 'forward' then -1 when 'backward' then 1 end
group by {% for key in classes.keys %}{{ key }}, {% endfor %}used.period_number, kind, origin.period_name, target.period_name, ratio, donors, kept
