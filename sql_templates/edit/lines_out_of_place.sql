{% set keys = frame.imputation_columns + by | map(attribute="sql") | list %}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from (
    select * from {{ frame.rows }}
    qualify row_number() over ({{ "partition by " ~ keys | join(", ") if keys }} order by {{ line.sql }}, {{ own.row }}) is distinct from {{ line.sql }}
) as frame
{{ frame.first_found }}
