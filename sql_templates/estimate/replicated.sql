{% import "estimate/macros.sql" as estimate %}
{% import "design/macros.sql" as design %}
{% set unit = (1.0 if statistic == "share" else size) | literal %}
{# The estimate in each replicate. The naive route holds a unit's fractions fixed, as if its values were reported. #}
{% macro part(name, amount, cell="cell", level="null", pool="0") -%}
select
        {part: '{{ name }}', cell: {{ cell }}, implicate: implicate, level: cast({{ level }} as varchar), pool_id: {{ pool }}} as key,
        position, base,
{% if route == "fractional" %}
        fraction, list_id, {{ amount }} as amount
{%- else %}
        1 as fraction, estimate_rows.fraction * {{ amount }} as amount
{%- endif %}
{%- endmacro %}
with parts as (
    {{ part("top", "y") }}
    from estimate_rows
    union all
    {{ part("bottom", "1") }}
    from estimate_rows
{% if route == "rao-shao" %}
{% for name, amount in (("donor top", "y"), ("donor bottom", "1")) %}
    union all
    {{ part(name, amount, cell="0", level="level", pool="pool_id") }}
    from estimate_rows
    inner join work_pools_{{ step }} using (position)
    where not is_recipient
{% endfor %}
    union all
    {{ part("imputed", "1", level="level", pool="pool_id") }}
    from estimate_rows
    inner join work_pools_{{ step }} using (position)
    where is_recipient and is_imputed
{% endif %}
),
{{ design.replicate_totals("parts", replicates, heaviest, route == "fractional") }},
totals as (
    select unnest(key), replicate, total * {{ (heaviest / 2 ** 52) | literal }} as total from replicate_totals
),
{% if route == "rao-shao" %}
donor_means as (
    select
        pool_id, level, replicate,
        sum(total) filter (part = 'donor top') / nullif(sum(total) filter (part = 'donor bottom'), 0) as mean
    from totals
    where cell = 0
    group by all
),
shifts as (
    -- Rao and Shao: an imputed value moves with the weighted mean of the donors that it was drawn from.
    select 'top' as part, cell, implicate, totals.replicate, total * coalesce(here.mean - whole.mean, 0) as total
    from totals
    inner join donor_means as here
        on here.pool_id = totals.pool_id and here.level is not distinct from totals.level and here.replicate = totals.replicate
    inner join donor_means as whole
        on whole.pool_id = totals.pool_id and whole.level is not distinct from totals.level and whole.replicate = 0
    where part = 'imputed'
),
{% endif %}
estimates as (
    select
        cell, implicate, replicate,
        {{ unit }} * fsum(total) filter (part = 'top'){{ " / nullif(sum(total) filter (part = 'bottom'), 0)" if statistic != "total" }} as estimate
    from (select * from totals where cell > 0{{ " union all by name select * from shifts" if route == "rao-shao" }})
    group by all
),
results as (
    select
        cell, implicate, whole.estimate,
        if(
            count(estimates.estimate) = count(*),
            fsum([{{ sql.listed(replicates.coefficients) }}][estimates.replicate] * pow(estimates.estimate - whole.estimate, 2)),
            null
        ) as variance
    from estimates
    inner join estimates as whole using (cell, implicate)
    where whole.replicate = 0 and estimates.replicate > 0
    group by cell, implicate, whole.estimate
)
{{ estimate.lines(by, statistic, turn) }}
