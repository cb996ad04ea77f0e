select *
from read_parquet({{ file | literal }}, hive_partitioning = false)
where recipient = try_cast({{ "row(%s)" % sql.listed(parts) if parts | length > 1 else parts[0] | literal }} as {{ type }})
