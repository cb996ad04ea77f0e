{# The patterns of missing items, with their rows and weight. #}
create temp table {{ table }} as
with patterns as (
    select
        concat_ws(', ', null{% for column in columns %}, if({{ column.when.lacking }}, {{ column.name | literal }}, null){% endfor %}) as missing,
        count(distinct {{ own.position }}) as units,
        fsum({{ own.weight }}) as weight
    from {{ frame.rows }}
    where {{ run.inside }} and {{ frame.is_input }}
    group by 1
)
select
    {{ run.step | literal }} as step,
    coalesce(nullif(missing, ''), '(none)') as missing,
    units,
    {{ sql.rounded("weight") }} as weighted,
    round(100 * weight / sum(weight) over (), 2) as percent
from patterns
order by units desc, patterns.missing
