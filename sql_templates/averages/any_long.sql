select exists (from step_members where not is_recipient and {{ exact.is_long("amount", column.type) }})
