update work_rows set {{ own.weight }} = cast({{ run.scope.weight.sql if run.scope.weight else 1 }} as double) * {{ own.multiple }}
