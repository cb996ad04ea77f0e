{% import "matching/stand_in_macros.sql" as stand_in %}
{% if written %}
-- {{ title }}: the values go to the input's rows.
create or replace temp table step_changed as
with changed as (
    {{ stand_in.changed(turn, table, written) }}
)
select *, changed_id as row_id from changed;

{{ stand_in.write(turn, written) }};

{% else %}
-- {{ title }}: the donor file has served.
{% endif %}
drop table {{ table }}
