-- {{ title }}: the same for parts of either sign. Plain proportions serve if they keep the signs, and
-- make no share more than twice the amount, or no part more than twice its size. Otherwise the parts
-- whose sign isn't the amount's are held as they are, and the others share what that leaves.
create or replace temp macro sqlimpute_held_parts(amount, parts) as
list_transform(parts, lambda given: if(
    sign(given) = sign(amount) or sign(amount) * sign(list_sum(parts)) >= 0
        and least(abs(amount), greatest(list_max(parts), -list_min(parts))) <= 2 * abs(list_sum(parts)),
    0,
    given
));

create or replace temp macro sqlimpute_signed_shares(amount, parts) as
list_transform([sqlimpute_held_parts(amount, parts)], lambda held:
    list_transform(
        sqlimpute_shares(amount - list_sum(held), list_transform(parts, lambda given, slot: given - held[slot])),
        lambda scaled, slot: scaled + held[slot]
    )
)[1]
