select
    max(abs(top)), max(abs(bottom)),
    {{ "max(abs(top_slope)), max(abs(bottom_slope)), (select max(abs(amount)) from estimate_features)" if has_shifts else "1, 1, 1" }}
from estimate_rows
