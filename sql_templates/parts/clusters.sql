{# After parts/sort: each part's clusters, with their keys as text, their strata and their numbers in the whole sample. #}
with rows as (
    select
        part, position, row_number() over (partition by part order by position) as place,
        row({% for name in strata %}{{ name }}, {% endfor %}0) as stratum, {{ keys | join(", ") }}{{ "," if keys }}
    from sqlimpute_sorted
)
select distinct
    part,
    [{% for name in keys + (["place"] if by_row else []) %}cast({{ name }} as varchar), {% endfor %}],
    dense_rank() over (order by stratum),
    dense_rank() over (order by {{ (keys + (["position"] if by_row else [])) | join(", ") }}) as psu
from rows
order by psu, part
limit {{ most + 1 }}
