select variable, code, level from tree_levels where variable in ({{ sql.listed(numbers) }})
