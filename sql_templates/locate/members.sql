{% import "locate/macros.sql" as locate %}
-- {{ title }}: a value that is blanked in one member of a group by {{ group | map(attribute="name") | join(", ") | comment }} is blanked in all that have it.
insert into step_found (imputation_id, row_id, column_number, is_amended, rules)
with members as (
        {{ locate.members(run, group, columns, where) }}
),
alike as (
{% for number in columns %}
    select other.imputation_id, other.row_id, column_number, rules
    from step_found
    inner join members as blanked using (imputation_id, row_id)
    inner join members as other
        on other.imputation_id = blanked.imputation_id and other.group_id = blanked.group_id and other.value_{{ number }} = blanked.value_{{ number }}
    where column_number = {{ number }}
{{ "    union all" if not loop.last }}
{% endfor %}
)
select imputation_id, row_id, column_number, false, min(rules)
from alike
anti join step_found using (imputation_id, row_id, column_number)
group by imputation_id, row_id, column_number
