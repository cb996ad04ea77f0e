select actual, imputed, fsum(part)
from work_pairs
where repeat = 1 and imputed is not null
group by actual, imputed
order by {{ "min(position), imputed" if column.is_number else "min(place), imputed" }}
limit {{ most }}
