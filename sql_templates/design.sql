{% import "design/macros" as sample %}

{## macros #}
{# The work table with one row for each unit, however many imputations it has. #}
{% macro units(run) -%}
{% set first = "index <= 1" if run.workspace.is_fractional else "imputation = 1" %}
{{ "(select * from work_rows where %s%s) as " % (run.scope.own.prefix, first) if run.workspace.repeats_rows }}work_rows
{%- endmacro %}

{# The CTE replicate_totals: by `key` and replicate, the sum of weight × amount. Replicate 0 is the full sample.

   `rows` has key, position, base (the unit's weight), fraction, and amount, between -1 and 1. With `has_lists` it also
   has list_id, which finds each replicate's fraction in work_lists. Rows collapse by the list, not by its id: equal lists
   can have different ids, and the last digits would change. Sums are of integers, in units of 2^-52 of `heaviest`, so they are exact. #}
{% macro replicate_totals(rows, replicates, heaviest, has_lists) -%}
{% set scale = (2 ** 52 / heaviest) | literal %}
{% set count = replicates.count if replicates else 0 %}
{% set listed = rows ~ " left join work_lists using (list_id)" if has_lists else rows %}
collapsed as (
    select
        key,{{ " factors," if has_lists }}{{ " psu," if replicates and not replicates.given }}
        cast(sum(cast(base * fraction * amount * {{ scale }} as bigint)) as double) as full_total,
{% if replicates and replicates.given %}
        [
{% for number in range(1, count + 1) %}
            cast(sum(cast(weight_{{ number }} * (amount * {{ scale }}) as bigint)) as double){{ "," if not loop.last }}
{% endfor %}
        ] as totals
    from {{ listed }}
    inner join design_weights using (position)
{% else %}
        cast(sum(cast(base * amount * {{ scale }} as bigint)) as double) as total
    from {{ listed }}{{ " inner join design_units using (position)" if replicates }}
{% endif %}
    group by all
),
replicate_totals as (
    select key, 0 as replicate, cast(sum(cast(full_total as hugeint)) as double) as total from collapsed group by key
{% if replicates %}
    union all
    select key, replicate, cast(sum(cast(total * coalesce(factor, 1) as hugeint)) as double)
    from (
        select
            key,
            unnest(range(1, {{ count + 1 }})) as replicate,
            {{ "unnest(totals)" if replicates.given else "total * unnest(design_factors.factors)" }} as total,
            {{ "unnest(collapsed.factors)" if has_lists else "1" }} as factor
        from collapsed{{ " inner join design_factors using (psu)" if not replicates.given }}
    )
    group by key, replicate
{% endif %}
)
{%- endmacro %}

{## nulls #}
select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ sample.units(run) }}
where {% for column in columns %}{{ column.sql }} is null{{ " or " if not loop.last }}{% endfor %}

{## units_of_part #}
-- The design: the strata of the whole sample with their numbers of clusters (psu), and the clusters of this part.
create or replace temp table design_clusters as
with strata as (
    select stratum, clusters, cast(sum(clusters) over (order by stratum) - clusters + 1 as bigint) as first_psu
    from unnest([{{ design.whole.sizes | map("string") | wrapped(8) }}]::bigint[]) with ordinality as sizes (clusters, stratum)
)
select first_psu + unnest(range(clusters)) as psu, stratum, first_psu, clusters from strata;

create or replace temp table design_units as
with numbered (key, psu) as (
    values
{% for key, number in design.whole.clusters %}
        ([{{ sql.listed(key) }}], {{ number }}){{ "," if not loop.last }}
{% endfor %}
),
units as (
    select
        [{% for key in keys %}cast({{ key }} as varchar), {% endfor %}] as key, {{ own.position }} as position,
        {{ run.scope.weight.sql if run.scope.weight else 1 }} as unit_weight
    from {{ sample.units(run) }}
)
select position, stratum, psu, unit_weight
from units
inner join numbered using (key)
inner join design_clusters using (psu)

{## units #}
{% set strata = design.strata | map(attribute="sql") | list %}
-- The design: number the strata, and the clusters (psu) within them{{ ". Each row is its own cluster" if not design.clusters }}.
create or replace temp table design_units as
with numbered as (
    select
        {{ keys | join(", ") }},
        {{ "dense_rank() over (order by %s)" % strata | join(", ") if strata else 1 }} as {{ own.prefix }}stratum,
        row_number() over (order by {{ keys | join(", ") }}) as {{ own.prefix }}psu
    from (select distinct {{ keys | join(", ") }} from work_rows)
)
select
    {{ own.position }} as position, {{ own.prefix }}stratum as stratum, {{ own.prefix }}psu as psu,
    {{ run.scope.weight.sql if run.scope.weight else 1 }} as unit_weight
from {{ sample.units(run) }}
inner join numbered using ({{ keys | join(", ") }});

create or replace temp table design_clusters as
select psu, stratum, min(psu) over (partition by stratum) as first_psu, count(*) over (partition by stratum) as clusters
from (select distinct psu, stratum from design_units)

{## sizes #}
{# How many strata and clusters there are, and the strata that have the wrong number of clusters. #}
with strata as (
    select stratum, any_value(clusters) as clusters from design_clusters group by stratum
),
wrong as (
    select stratum, clusters, min(position) as position
    from strata
    inner join design_units using (stratum)
    where clusters < {{ fewest }}{{ " or clusters > 2" if is_paired }}
    group by stratum, clusters
)
select
    (select count(*) from strata),
    (select count(*) from design_clusters),
    count(*),
    arg_min(concat_ws(' and ', null{% for column in design.strata %}, {{ sql.level(column.as_expression(), "work_rows." ~ column.sql) }}{% endfor %}), wrong.stratum, {{ examples }})
from wrong
inner join {{ sample.units(run) }} on work_rows.{{ own.position }} = wrong.position

{## stages #}
{# How many clusters each column of the key would give on its own. #}
select
{% for cluster in clusters %}
    count(distinct row({% for column in strata %}{{ column.sql }}, {% endfor %}{{ cluster.sql }})),
{% endfor %}
from work_rows

{## population #}
{# The share of each stratum's clusters that was sampled. Returns the first stratum for which that makes no sense. #}
create or replace temp table design_strata as
with stated as (
    select
        design_units.stratum, design_units.psu, cast(work_rows.{{ design.population.sql }} as double) as population,
        concat_ws(' and ', null{% for column in design.strata %}, {{ sql.level(column.as_expression(), "work_rows." ~ column.sql) }}{% endfor %}) as name
    from {{ sample.units(run) }}
    inner join design_units on design_units.position = work_rows.{{ own.position }}
)
select
    stratum, min(name) as name, count(distinct psu) as clusters, clusters / min(population) as sampled,
    count(population) = count(*) and min(population) = max(population) as is_constant
from stated
group by stratum;

select name, clusters, is_constant from design_strata where not is_constant or sampled not between 0 and 1 order by stratum limit 1

{## jackknife #}
-- The delete-one jackknife: replicate r drops cluster r, and the rest of its stratum makes up the weight.
{% if single == "centre" %}
-- The only cluster of a stratum hands its weight to the whole sample.
{% endif %}
create or replace temp table design_factors as
select
    psu,
    list_transform(range(1, {{ count + 1 }}), lambda dropped: case
{% if single == "centre" %}
        when list_contains(singles, dropped) then if(dropped = psu, 0, 1) + 1 / {{ count }}
{% elif single == "certain" %}
        when clusters = 1 then 1
{% endif %}
        when dropped = psu then 0
        when dropped >= first_psu and dropped < first_psu + clusters then clusters / (clusters - 1)
        else 1
    end) as factors
from design_clusters{{ ", (select list(psu) as singles from design_clusters where clusters = 1)" if single == "centre" }}

{## jackknife_coefficients #}
select {{ "greatest(clusters - 1, 1)" if single == "centre" else "(clusters - 1)" }} / clusters from design_clusters order by psu

{## brr #}
{% set factor = "if((sign = '+') = (psu = first_psu), %s, %s)" % ((2 - fay) | literal, fay | literal) %}
-- Balanced repeated replication. Each stratum has a column of a Hadamard matrix, whose signs say
-- which of its two clusters each replicate favours.
create or replace temp table design_factors as
with hadamard (stratum, signs) as (
    values
{% for signs in columns %}
        ({{ loop.index }}, '{{ signs }}'){{ "," if not loop.last }}
{% endfor %}
)
select
    psu,
    list_transform(split(signs, ''), lambda sign: {{ "if(clusters = 1, 1, %s)" % factor if single == "certain" else factor }}) as factors
from design_clusters
inner join hadamard using (stratum)

{## bootstrap #}
{% set factor = "coalesce(times[replicate], 0) * clusters / (clusters - 1)" %}
-- The rescaled bootstrap of Rao and Wu: each replicate draws all but one of a stratum's number of clusters,
-- with replacement, and scales their weights up to match.
create or replace temp table design_factors as
with draws as (
    select *, unnest(range(1, {{ count + 1 }})) as replicate
    from (select *, {{ sql.row_key(run, "bootstrap") }} from (select *, psu as row_id from design_clusters where psu > first_psu))
),
counts as (
    select first_psu + cast(floor({{ sql.pair_draw("replicate") }} * clusters) as bigint) as psu, replicate, count(*) as times
    from draws
    group by 1, 2
),
drawn as (
    select psu, map(list(replicate), list(times)) as times from counts group by psu
)
select psu, list_transform(range(1, {{ count + 1 }}), lambda replicate: {{ "if(clusters = 1, 1, %s)" % factor if single == "certain" else factor }}) as factors
from design_clusters
left join drawn using (psu)

{## largest_factor #}
select max(list_max(factors)) from design_factors

{## weights #}
-- The design: the input's own replicate weights.
create or replace temp view design_weights as
select
{% for column in columns %}
    cast({{ column.cleaned("input." ~ column.sql) }} as double) as weight_{{ loop.index }},
{% endfor %}
    row_number() over () as position
from sqlimpute_input as input

{## weight_ranges #}
select
{% for number in range(1, count + 1) %}
    (count(weight_{{ number }}) = count(*), min(weight_{{ number }}), max(weight_{{ number }}), sum(weight_{{ number }})),
{% endfor %}
from design_weights

{## total_weight #}
select sum(cast({{ run.scope.weight.sql if run.scope.weight else 1 }} as double)) from {{ sample.units(run) }}

{## shares #}
{# The share of each stratum that was sampled: all of it, for a single cluster that was certain. Returns the largest. #}
create or replace temp table design_shares as
select
    stratum,
    is_single,
    if({{ "is_single" if design.keys.single_cluster == "certain" else "false" }}, 1e0, {{ "sampled" if design.population else "0e0" }}) as sampled
from (select distinct stratum, clusters = 1 as is_single from design_clusters){{ "\ninner join design_strata using (stratum)" if design.population }};

select max(sampled) from design_shares

{## halves #}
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

{## untilt #}
update work_rows set {{ own.weight }} = cast({{ run.scope.weight.sql if run.scope.weight else 1 }} as double) * {{ own.multiple }}

{## crossing #}
{# How many groups there are, and how many of them have members in several clusters. #}
select count(*), count_if(clusters > 1)
from (
    select count(distinct psu) as clusters
    from (select row({% for key in keys %}{{ key.sql }}, {% endfor %}1) as key, {{ own.position }} as position from {{ sample.units(run) }})
    inner join design_units using (position)
    group by key
)

{## sampled #}
select sampled from design_clusters inner join design_strata using (stratum) order by psu
