-- {{ title }}: shares a whole number in proportion to parts. Each share is rounded down,
-- and the units left over go to the largest remainders, the first part winning a tie.
create or replace temp macro sqlimpute_shares(amount, parts) as
list_transform([abs(list_sum(parts))], lambda whole:
    list_transform([list_transform(parts, lambda part: amount * part * sign(list_sum(parts)))], lambda exact:
        list_transform([list_transform(exact, lambda share: (share % whole + whole) % whole)], lambda rests:
            list_transform(exact, lambda share, place: (share - rests[place]) // whole + cast(
                len(list_filter(rests, lambda rest, other: rest > rests[place] or rest = rests[place] and other < place))
                    < list_sum(rests) // whole
                as integer
            ))
        )[1]
    )[1]
)[1]
