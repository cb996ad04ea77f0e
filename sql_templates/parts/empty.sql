create or replace temp view sqlimpute_input as
select {% for name, type in source.columns.items() %}cast(null as {{ type }}) as {{ name | identifier }}, {% endfor %}
where false
