{# Keeps half of each stratum's clusters in each copy, and scales up their weights. Of an odd number n, the smaller half
   is kept with the chance (n - 1) / 2n, which gives a total its usual variance. Each pair of copies has the same half. #}
{% macro draw(number, keys) -%}
sqlimpute_draw({{ number }}, [{{ keys }}_1, {{ keys }}_2])
{%- endmacro %}
create or replace temp table design_halves as
with drawn as (
    select
        copy_id, psu, clusters,
        row_number() over (partition by copy_id, stratum order by {{ draw("psu", "order") }}, psu) as place,
        {{ draw("stratum", "size") }} as chance
    from design_clusters
    cross join {{ sql.records(copies, "copies") }}
),
sized as (
    select *, clusters // 2 + if(clusters % 2 = 1 and chance >= (clusters - 1) / (2 * clusters), 1, 0) as kept from drawn
)
select copy_id, psu, {{ "if(clusters = 1, 2, clusters / kept)" if centres else "clusters / kept" }} as factor
from sized
where place <= kept{{ " and (clusters > 1 or chance < 0.5)" if centres }};

create or replace temp table work_rows as
select work_rows.* replace (work_rows.{{ own.weight }} * design_halves.factor as {{ own.weight }})
from work_rows
inner join design_units on design_units.position = work_rows.{{ own.position }}
inner join design_halves on design_halves.psu = design_units.psu and design_halves.copy_id = work_rows.{{ own.copy }}
order by work_rows.{{ own.copy }}, work_rows.{{ own.row }}
