{# Whether every row has a whole number of its own. #}
select count(distinct {{ name | identifier }}) = count(*) and min({{ name | identifier }}) >= 0 from sqlimpute_input
