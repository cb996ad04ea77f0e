{% import "estimate/macros.sql" as estimate %}
{% set lacks = "not " ~ estimate.is_known(variables) %}
select count(distinct {{ own.position }}) filter ({{ lacks }}), coalesce(avg(cast({{ lacks }} as double)), 0)
from work_rows
where {{ estimate.is_asked(variables) }}
