-- {{ title }}: what require and the rules read in each row.
create or replace temp table step_arguments_{{ number }} as
select
{% for argument in roles.requirement.arguments %}
    {{ argument.sql }} as {{ argument.name }},
{% endfor %}
    {%+ for name, value in roles.extras.items() %}{{ value }} as {{ name }}, {% endfor %}true as takes_1, {{ own.row }} as home
from {{ frame.rows }}
