select
{% for rules in blocks %}
    bool_or({% for rule in rules %}{{ rule.sql }}{{ " and " if not loop.last }}{% endfor %}),
{% endfor %}
from work_rows
