{# A worker's work table has only the columns that its step runs use, which also makes its statements quicker to plan. #}
create or replace table {{ schema }}.work_rows as
select
{% for column in columns %}
    {{ sql.with_states([column]) }}{{ " %s," % column.answer if column.has_answer }}
{% endfor %}
    {{ own_names | join(", ") }}
from work_rows
{% if imputations %}
where {{ own.imputation }} in ({{ sql.listed(imputations) }})
{% endif %}
