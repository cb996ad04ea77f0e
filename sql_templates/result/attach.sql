-- The databases of [attach].
{% with is_script = true %}{% include "database/attach.sql" %}{% endwith %}
