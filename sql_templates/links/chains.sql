{% macro plus_residual(base) -%}
{{ " + sqrt(abs(%s)) * residual" % base if step.residual }}
{%- endmacro %}
-- {{ title }}: chain the links, from reported values and from the auxiliary. A link that is undefined is 1.
create or replace temp table step_chains as
with recursive chained as (
    select {{ frame.key() }}row_id, amount as computed, row_id as donor_id, 0 as links, null::varchar as how, null::varchar as lack
    from step_panel
    where amount is not null and (next_id is not null and next_amount is null or previous_id is not null and previous_amount is null)
    union all
    select
        {{ frame.key() }}row_id, auxiliary * ratio{{ plus_residual("auxiliary") }}, null, 0, 'ratio link',
        case when auxiliary is null then 'no start' when has_few then 'few pairs' when ratio is null then 'no ratio' end
    from step_gaps
    where kind = 'auxiliary'
    union all
    select
        {{ frame.key("gap.") }}gap.row_id, computed * coalesce(ratio, 1){{ plus_residual("computed") }}, donor_id, links + 1,
        coalesce(how, kind || ' link'), coalesce(lack, if(has_few, 'few pairs', null))
    from chained
    inner join step_gaps as gap on {{ frame.joins("chained", "gap", "from_id") }}
)
select * replace (if(lack is null, computed, null) as computed) from chained where how is not null
