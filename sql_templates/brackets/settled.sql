{% set p = own.prefix %}
-- {{ title }}: each person's amount, as far as it is known.
create or replace temp table step_settled as
select
    {{ own.row }} as row_id, {{ p }}person as person, {{ p }}home as home,
    cast(coalesce({{ p }}amount, if({{ p }}t <= 2, 0, null), if({{ p }}bracket_type = 3, {{ p }}about, null)) as double) as amount
from step_people
