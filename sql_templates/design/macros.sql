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
