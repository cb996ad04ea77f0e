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
