{% import "estimate/macros.sql" as estimate %}
{% set value = estimate.value(measure, statistic) %}
select
    count(distinct {{ own.position }}) filter ({{ value }} is null),
    {{ "count(distinct %s), 1" % value if statistic == "share" else "1, max(abs(%s))" % value }}
from work_rows
where {{ estimate.is_asked(measure) }}
