{# Keeps some of each stratum's clusters in each imputation, and scales up their weights. Each pair of imputations keeps the same.

   A total has its usual variance if the weights' factor is 2 on average, less the sampled share. So half of the clusters
   are kept, or up to all. Where that is no whole number, it is rounded down with the chance that keeps the average.

   Who responds is a matter of chance even in a census. With `has_shares`, the weights that the steps see are therefore
   tilted up or down, until they vary as much as those of a plain half. design/untilt takes that back. #}
{% macro draw(number, keys) -%}
sqlimpute_draw({{ number }}, [{{ keys }}_1, {{ keys }}_2])
{%- endmacro %}
create or replace temp table design_halves as
with drawn as (
    select
        *,
        row_number() over (partition by imputation_id, stratum order by {{ draw("psu", "order") }}, psu) as place,
        {{ draw("stratum", "size") }} as chance,
        {{ "2 - sampled" if has_shares else "2e0" }} as mean_factor,
        floor(clusters / mean_factor) as fewer
    from design_clusters{{ " inner join design_shares using (stratum)" if has_shares }}
    cross join {{ sql.records(imputations, "imputations") }}
),
sized as (
    select *, fewer + if(chance < fewer * (mean_factor * (fewer + 1) / clusters - 1), 0, 1) as kept from drawn
)
select *, if(clusters = 1, mean_factor, clusters / kept) as factor
from sized
where if(clusters = 1, chance < 1 / mean_factor, place <= kept);

{% set half = "design_halves." %}
{% set tilted = "sqlimpute_draw(if(%sis_single, work_rows.%s, %spsu), [%stilt_1, %stilt_2, %sclusters])" % (half, own.row, half, half, half, half) %}
create or replace temp table work_rows as
select
    work_rows.* replace (
        work_rows.{{ own.weight }} * design_halves.factor
{% if has_shares %}
            * (1 + if({{ tilted }} < 0.5, 1, -1) * least({{ most_tilt }}, sqrt(design_halves.sampled / design_halves.mean_factor)))
{% endif %}
        as {{ own.weight }}
    ),
    design_halves.factor as {{ own.multiple }}
from work_rows
inner join design_units on design_units.position = work_rows.{{ own.position }}
inner join design_halves on design_halves.psu = design_units.psu and design_halves.imputation_id = work_rows.{{ own.imputation }}
order by work_rows.{{ own.imputation }}, work_rows.{{ own.row }}
