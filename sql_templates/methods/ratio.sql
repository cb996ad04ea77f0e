{## refusals #}
create or replace temp table step_refusals as
select
    {{ frame.key() }}row_id,
    case when auxiliary is null then 'auxiliary' when average is null then 'zero total' else {{ constraint | literal }} end as reason
from {{ members }} as members
inner join step_averages using (pool_id)
where is_recipient and {{ sql.is_unmatched(run, "members") }}

{## residuals #}
{% import "methods/averages/macros" as average %}
-- {{ title }}: tell each recipient its pool's ratio, and the weighted mean of its donors' scaled residuals.
-- A donor whose auxiliary is 0 counts in the ratio, but has no such residual.
create or replace temp table step_pooled as
with terms as (
    select pool_id, weight * {{ average.residual("step_members", "average") }} as numerator, weight as denominator
    from step_members
    inner join step_averages using (pool_id)
    where not is_recipient and auxiliary <> 0
),
{{ average.ratios(["pool_id"]) }}
select step_members.* replace (average as ratio, ratios.ratio as mean_residual)
from step_members
inner join step_averages using (pool_id)
left join ratios using (pool_id);

update step_roles
set ratio = step_pooled.ratio, mean_residual = step_pooled.mean_residual
from step_pooled
where step_pooled.is_recipient and {{ frame.joins("step_pooled", "step_roles") }};

create or replace temp view step_members as
select * from step_pooled
where ratio is not null and if(is_recipient, auxiliary is not null, auxiliary <> 0)
