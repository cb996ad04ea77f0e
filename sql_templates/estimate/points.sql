select group_id, part, imputation_id, fsum(base * fraction * top){{ " / nullif(fsum(base * fraction * bottom), 0)" if not is_total }}
from estimate_rows
group by all
