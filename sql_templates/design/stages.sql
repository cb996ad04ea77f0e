{# How many clusters each column of the key would give on its own. #}
select
{% for cluster in clusters %}
    count(distinct row({% for column in strata %}{{ column.sql }}, {% endfor %}{{ cluster.sql }})),
{% endfor %}
from work_rows
