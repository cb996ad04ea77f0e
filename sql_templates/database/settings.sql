-- The settings that the statements below rely on.
{% for name, value in settings.items() %}
set session {{ name }} = {{ value | literal }}{{ ";" if not loop.last }}
{% endfor %}
