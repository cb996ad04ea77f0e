-- {{ title }}: chain the links, from reported values and from the auxiliary. A link that is undefined is 1.
create or replace temp table step_gaps as
select
    gap.*,
    if(gap.kind = 'backward', next_id, previous_id) as from_id,
    coalesce(donors, 0) as donors,
    ratio
from step_panel as gap
left join step_links
    on step_links.period_number = gap.period_number and step_links.kind = gap.kind
{% for key in class_keys %}
    and step_links.{{ key }} is not distinct from gap.{{ key }}
{% endfor %}
where gap.kind is not null;

create or replace temp table step_chains as
with recursive chained as (
    select {{ copy.key(turn) }}row_id, amount as computed, row_id as donor_id, 0 as links, null::varchar as how, null::varchar as lack
    from step_panel
    where amount is not null and (next_id is not null and next_amount is null or previous_id is not null and previous_amount is null)
    union all
    select
        {{ copy.key(turn) }}row_id, auxiliary * ratio, null, 0, 'ratio link',
        case when auxiliary is null then 'no start' when ratio is null then 'no ratio' end
    from step_gaps
    where kind = 'auxiliary'
    union all
    select {{ copy.key(turn, "gap.") }}gap.row_id, computed * coalesce(ratio, 1), donor_id, links + 1, coalesce(how, kind || ' link'), lack
    from chained
    inner join step_gaps as gap on gap.from_id = chained.row_id{{ copy.same(turn, "gap", "chained") }}
)
select * from chained where how is not null
