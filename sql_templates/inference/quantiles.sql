{% import "inference/macros" as estimate %}

{## quantiles #}
{# For each line of estimate_wanted, the least value whose share reaches the one wanted, but for rounding. #}
select number, value
from estimate_wanted
asof inner join estimate_steps
    on estimate_steps.group_id = estimate_wanted.group_id
    and estimate_steps.imputation_id = estimate_wanted.imputation_id
    and estimate_wanted.share - 1e-14 <= estimate_steps.share

{## distribution #}
{# Each value with the share of its group's weight up to and at it. Weights are summed as integers, so ties are exact. #}
create or replace temp table estimate_steps as
with weights as (
    select
        {{ "1 as " if is_whole }}group_id, imputation_id, value_0 as value,
        sum(cast(base * fraction / (select max(base) from estimate_units) * {{ 2 ** 60 }} as bigint)) as weight
    from estimate_units
    where base * fraction > 0
    group by 1, 2, 3
)
select
    group_id, imputation_id, value,
    sum(weight) over (partition by group_id, imputation_id order by value) / sum(weight) over (partition by group_id, imputation_id) as share
from weights

{## quantile_rows #}
{# Woodruff: the share of the rows at or below each quantile in estimate_cuts. #}
create or replace temp view estimate_rows as
select {{ estimate.row("number", "value_0 <= cut", 1, feature="cut_id") }}
from estimate_units
inner join estimate_cuts using (group_id, imputation_id);

create or replace temp view estimate_features as
select {{ estimate.feature("cut_id", "value_0 <= cut") }}
from estimate_units
inner join estimate_cuts using (imputation_id)

{## poverty #}
{# Each group's rate, from the imputation's median and line in estimate_cuts. `pull` is how far the rate moves with the share
   below the median: the ratio of two densities, by a normal kernel with Silverman's bandwidth. #}
{% macro kernel(point) -%}
fsum(base * fraction * exp(-pow((value_0 - {{ point }}) / bandwidth, 2) / 2))
{%- endmacro %}
create or replace temp table estimate_rates as
with bandwidths as (
    select imputation_id, nullif(0.79 * any_value(spread) * pow(count(distinct position), -0.2), 0) as bandwidth
    from estimate_units
    inner join estimate_cuts using (imputation_id)
    where base > 0
    group by imputation_id
),
groups as (
    select
        group_id as rated_group, imputation_id, median, line,
        fsum(base * fraction) as weight,
        fsum(base * fraction * cast(value_0 < line as double)) / nullif(weight, 0) as rate,
        fsum(base * fraction * cast(value_0 <= median as double)) as lower_half,
        {{ kernel("line") }} as at_line,
        {{ kernel("median") }} as at_median
    from estimate_units
    inner join estimate_cuts using (imputation_id)
    inner join bandwidths using (imputation_id)
    group by group_id, imputation_id, median, line
)
select
    rated_group, imputation_id, median, line, weight, rate,
    fsum(lower_half) over imputations / fsum(weight) over imputations as half,
    {{ fraction | literal }} * at_line / nullif(weight, 0) / fsum(at_median) over imputations as pull
from groups
window imputations as (partition by imputation_id);

select rated_group, imputation_id, rate from estimate_rates

{## poverty_rows #}
{# A row bears on its own group's rate, and through the median on that of every group. #}
create or replace temp view estimate_rows as
select {{ estimate.row(0, "(cast(value_0 < line as double) - rate) / weight", feature=0, top_slope="1 / weight") }}
from estimate_units
inner join estimate_rates using (imputation_id)
where group_id = rated_group and pull is not null
union all
select {{ estimate.row(0, "pull * (half - cast(value_0 <= median as double))", feature=1, top_slope="-pull", group="rated_group") }}
from estimate_units
inner join estimate_rates using (imputation_id)
where pull is not null;

create or replace temp view estimate_features as
select {{ estimate.feature("number", "if(number = 0, value_0 < line, value_0 <= median)") }}
from estimate_units
inner join estimate_cuts using (imputation_id)
cross join range(2) as features (number)
