select
    function_name,
    case
        when bool_or(not internal) then 'foreign'
        when bool_or(stability = 'VOLATILE') then 'volatile'
        when bool_or(function_type in ('scalar', 'macro')) then 'scalar'
        else 'aggregate'
    end as kind
from duckdb_functions()
where function_type in ('scalar', 'macro', 'aggregate')
group by function_name
