{% import "methods/links/macros" as link %}
{% import "methods/averages/macros" as average %}

{## macros #}
{# For `select * replace`: the keys of a row's class at a width. #}
{% macro widened(classes) -%}
{% for key in classes.strict %}if(kept >= {{ loop.index }}, {{ key.name }}, null) as {{ key.name }}, {% endfor %}
{%- if classes.tree_depth %}leaf >> greatest(0, {{ sql.depth("leaf") }} - tree_depth) as leaf, {% endif %}width as width
{%- endmacro %}

{% macro same_link(keys, one, other) -%}
{% for key in ["width", "period_number", "kind"] + keys %}{{ " and " if not loop.first }}{{ one }}.{{ key }} is not distinct from {{ other }}.{{ key }}{% endfor %}
{%- endmacro %}

{## panel #}
{% set unit %}{% for key in keys | reject("eq", "leaf") %}{{ key }}, {% endfor %}{% for part in units %}unit_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}{% endset %}
-- {{ title }}: each unit's runs of periods. A run ends where the unit is absent or changes class.
create or replace temp table step_panel as
with present as (
    select
        {{ frame.as_key }}{{ own.row }} as row_id,
{% for part in units %}
        {{ part }} as unit_{{ loop.index }},
{% endfor %}
{% for key in classes.strict %}
        {{ key.sql }} as {{ key.name }},
{% endfor %}
        {{ panel.period.ranked.sql }} as period,
        if({{ column.state }} in ('reported', 'edited'), {{ column.as_expression().as_double }}, null) as given,
        {{ auxiliary }} as auxiliary,
        {{ own.weight }} as weight
    from {{ frame.rows }}
    where {{ inside }}
),
numbered as (
    select
        present.* exclude (period),
        period_number,
        {{ known }} as amount,{{ " coalesce(leaf, 1) as leaf," if classes.tree_depth }}
        coalesce(role = 'donor' and amount is not null, false) as is_donor,
        period_number - row_number() over (partition by {{ unit }} order by period_number) as run
    from present
    inner join step_periods using ({{ frame.key() }}period)
    left join (select {{ frame.key() }}row_id, role{{ ", leaf" if classes.tree_depth }} from step_roles) using ({{ frame.key() }}row_id)
)
select
    {% for key in keys %}{{ key }}, {% endfor %}row_id, period_number, amount, auxiliary, weight, is_donor,
    lag(row_id) over in_run as previous_id,
    lead(row_id) over in_run as next_id,
    lag(if(is_donor, amount, null)) over in_run as previous_amount,
    lead(if(is_donor, amount, null)) over in_run as next_amount,
    -- How a missing value is reached.
    case
        when amount is not null then null
        when count(amount) over (in_run rows unbounded preceding) > 0 then 'forward'
        when count(amount) over (in_run rows between current row and unbounded following) > 0 then 'backward'
        when previous_id is null then 'auxiliary'
        else 'forward'
    end as kind
from numbered
window in_run as (partition by {{ unit }}, run order by period_number)

{## links #}
-- {{ title }}: for each class and period, the units that reported in it and in the period on one side, or that have an auxiliary.
create or replace temp view step_pairs_of_periods as
with pairs as (
{% for kind, base in (("forward", "previous_amount"), ("backward", "next_amount"), ("auxiliary", "auxiliary")) %}
    select {{ (keys + ["period_number"]) | join(", ") }}, {{ kind | literal }} as kind, row_id, weight, amount, {{ base }} as auxiliary
    from step_panel
    where is_donor and {{ base }} is not null
{{ "    union all" if not loop.last }}
{% endfor %}
)
{% if varies %}
-- The Bayesian bootstrap: in each implicate a unit's weight is multiplied by an exponential draw.
{% endif %}
select * replace ({{ link.widened(classes) }}{{ ", weight * -ln(%s) as weight" % sql.draw(run, "resample") if varies }})
from pairs
cross join {{ sql.records(widths, "widths") }};

-- {{ title }}: the links, each a ratio of weighted totals over those units.
create or replace temp table step_links as
with terms as (
    select *, weight * amount as numerator, weight * auxiliary as denominator from step_pairs_of_periods
),
{{ average.ratios(keys + ["width", "period_number", "kind"]) }}
select *, row_number() over (order by {{ (keys + ["width", "period_number", "kind"]) | join(", ") }}) as link_id from ratios

{## gaps #}
-- {{ title }}: each gap's link, from the narrowest class that has enough units for one.
create or replace temp table step_gaps as
with widened as (
    select * replace ({{ link.widened(classes) }})
    from step_panel
    cross join {{ sql.records(widths, "widths") }}
    where kind is not null
)
select
    gap.*,
    if(gap.kind = 'backward', next_id, previous_id) as from_id,
    link_id,
    coalesce(donors, 0) as donors,
    ratio,
    coalesce(step_links.donors, 0) < {{ step.min_donors or 0 }} as has_few,
    0e0 as residual
from widened as gap
left join step_links on {{ link.same_link(keys, "step_links", "gap") }}
qualify row_number() over (partition by {{ frame.key("gap.") }}row_id order by has_few, ratio is null, gap.width) = 1

{## residuals #}
-- {{ title }}: each gap draws one of its link's units by weight, and takes its scaled residual, less their mean.
create or replace temp table step_link_residuals as
with terms as (
    select link_id, row_id, weight, {{ average.residual("pair", "ratio") }} as residual, weight * residual as numerator, weight as denominator
    from step_pairs_of_periods as pair
    inner join step_links on {{ link.same_link(keys, "step_links", "pair") }}
    where ratio is not null and auxiliary <> 0 and weight > 0
),
{{ average.ratios(["link_id"]) }},
line as (
    select
        link_id, row_id, residual - ratio as residual,
        sum(length) over (partition by link_id order by row_id) - length as starts_at,
        sum(length) over (partition by link_id) as total
    from (select *, {{ sql.whole_weight("weight", "max(weight) over (partition by link_id)") }} as length from terms)
    inner join ratios using (link_id)
),
points as (
    select {{ frame.key() }}row_id, link_id, cast(floor({{ sql.draw(run, "residual") }} * total) as hugeint) as point
    from step_gaps
    inner join (select distinct link_id, total from line) using (link_id)
)
select {{ frame.key() }}points.row_id, line.row_id as donor_id, residual
from points
asof inner join line on points.link_id = line.link_id and points.point >= line.starts_at;

update step_gaps
set residual = step_link_residuals.residual
from step_link_residuals
where {{ frame.joins("step_gaps", "step_link_residuals") }}

{## residuals_report #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step, {{ column.name | literal }} as "column",
    {{ sql.row_id(ids, own, "recipient") }} as recipient, {{ sql.donor_id(run, "donor") }} as donor, drawn.residual as scaled_residual
from {{ frame.first("step_link_residuals") }} as drawn
inner join {{ frame.first_rows }} as recipient on recipient.{{ own.row }} = drawn.row_id
inner join {{ frame.first_rows }} as donor on donor.{{ own.row }} = drawn.donor_id
where drawn.row_id <= {{ frame.last_row }}
order by drawn.row_id

{## chains #}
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

{## matches #}
-- {{ title }}: each recipient's value. Its donor is the unit's own row that the chain began with.
create or replace temp table step_matches as
select
    {{ frame.key() }}row_id, profile_id, donor_id, how, cast(if(donor_id is null, null, links) as double) as distance,
    computed, {{ average.stored("computed", column) }} as value_1
from step_members
inner join step_chains using ({{ frame.key() }}row_id)
where is_recipient and computed is not null

{## unlinked #}
create or replace temp table step_refusals as
select {{ frame.key() }}row_id, lack as reason from step_chains where lack is not null

{## used #}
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

{## report #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step, {{ column.name | literal }} as "column", class, kind, from_period, period,
    coalesce(ratio, 1) as link, ratio is not null as is_defined, donors, recipients
from step_used_links
order by line

{## weak #}
{# The links that are undefined, and those that rest on few units: how many, and some of them. #}
select ratio is null, count(*), arg_min(coalesce(from_period || ' to ', '') || period || if(class = 'all rows', '', ' in ' || class), line, {{ examples }})
from step_used_links
where ratio is null or donors < {{ few }}
group by 1
order by 1 desc
