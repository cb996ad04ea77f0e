select {{ names | map("identifier") | join(", ") if names else "*" }}
from ({% include "files/select.sql" %})
