{# For each column, the kinds of cell in it. A number with a leading zero is a code, and stays text. #}
with cells as (
    select name, trim(cell) as cell, count(*) as occurrences
    from (unpivot sqlimpute_text on columns(*) into name sqlimpute_name value sqlimpute_cell) as unpivoted (name, cell)
    group by name, unpivoted.cell
)
select
    name,
    case
        when cell in ({{ sql.listed(markers) }}) then 'marker'
{% for name, listed in codes.items() if listed %}
        when name = {{ name | literal }} and cell in ({{ sql.listed(listed) }}) then 'marker'
{% endfor %}
        when regexp_full_match(cell, '-?(0|[1-9]\d{0,14})') then 'integer'
        when regexp_full_match(cell, '-?[1-9]\d*') then if(try_cast(cell as bigint) is null, 'code', 'long integer')
        when regexp_full_match(cell, '-?0\d+(\.\d*)?') then 'code'
        when regexp_full_match(cell, '-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?')
            then if(isfinite(try_cast(cell as double)), 'decimal', 'code')
        when regexp_full_match(cell, '\d{4}-\d\d-\d\d') and try_cast(cell as date) is not null then 'date'
        when regexp_full_match(cell, '\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?')
            and try_cast(cell as timestamp) is not null then 'timestamp'
        when cell in ('true', 'false', 'TRUE', 'FALSE', 'True', 'False') then 'boolean'
        when regexp_full_match(cell, '[-+]?\d[\d., ]*') then 'grouped digits'
        else 'text'
    end as kind,
    sum(occurrences),
    min(cell)
from cells
where cell <> ''
group by name, kind
