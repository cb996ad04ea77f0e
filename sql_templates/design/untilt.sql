update work_rows set {{ own.weight }} = cast({{ turn.scope.weight.sql if turn.scope.weight else 1 }} as double) * {{ own.multiple }}
