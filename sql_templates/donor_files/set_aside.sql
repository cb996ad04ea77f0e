-- That was the donor file {{ name | literal | comment }}. Keep it under a name of its own.
create or replace temp table {{ table }} as
select * from sqlimpute_input
{%- for kind, name in temporaries %};

drop {{ kind }} if exists temp.main.{{ name }}
{%- endfor %}
