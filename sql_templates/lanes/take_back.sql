{# Each changed column, in the copies that the lane changed it in. #}
update work_rows
set
{% set comma = joiner(",\n") %}
{% for column, copies in changed.items() %}
{% for name in column.changing_names %}
{{ comma() }}    {{ name }} = {{ "if(lane.%s in (%s), lane.%s, work_rows.%s)" % (own.copy, sql.listed(copies), name, name) if has_copies else "lane." ~ name }}
{%- endfor %}
{% endfor +%}
from {{ schema }}.work_rows as lane
where lane.{{ own.row }} = work_rows.{{ own.row }}{{ " and lane.%s = work_rows.%s" % (own.copy, own.copy) if has_copies }}
