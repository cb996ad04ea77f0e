{% with files = {name: path} %}{% include "database/attach.sql" %}{% endwith %};
use {{ name | identifier }}
