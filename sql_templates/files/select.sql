select *{% for name, value in replaced.items() %}{{ " replace (" if loop.first }}{{ value }} as {{ name | identifier }}{{ ")" if loop.last else ", " }}{% endfor +%}
from {{ rows }}
