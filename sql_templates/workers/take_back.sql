{# Each changed column, in the imputations that the worker changed it in. #}
update work_rows
set
{% set comma = joiner(",\n") %}
{% for column, imputations in changed.items() %}
{% for name in column.changing_names %}
{{ comma() }}    {{ name }} = {{ "if(worker.%s in (%s), worker.%s, work_rows.%s)" % (own.imputation, sql.listed(imputations), name, name) if repeats_rows else "worker." ~ name }}
{%- endfor %}
{% endfor +%}
from {{ schema }}.work_rows as worker
where worker.{{ own.row }} = work_rows.{{ own.row }}{{ " and worker.%s = work_rows.%s" % (own.imputation, own.imputation) if repeats_rows }}
