{# How many different values each key has. #}
select
{% for key in keys %}
    count(distinct [{% for profile in key %}cast({{ profile.column.sql }} as varchar), {% endfor %}]),
{% endfor %}
from work_cleaned
