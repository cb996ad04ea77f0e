select enum_range(cast(null as {{ type }}))
