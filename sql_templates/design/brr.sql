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
