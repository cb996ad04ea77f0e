"""The deck of Stiller and Dalzell, one row at a time."""


def literal_deck(rows, depth, warm, cold):
    """`rows` are (id, is_recipient) in file order, for one class.

    Returns each recipient's donor and the final deck, with "cold" for the cold value.
    """
    donors = [row for row, is_recipient in rows if not is_recipient]
    deck = donors[:depth] if warm else []
    while len(deck) < depth:
        deck.append("cold" if cold else donors[len(deck) % len(donors)])
    taken = {}
    for row, is_recipient in rows:
        if is_recipient:
            taken[row] = deck[0]
            deck = deck[1:] + deck[:1]
        else:
            deck = [row, *deck[:-1]]
    return taken, deck


def serpentine(rows, keys):
    """Sorts dicts so that each key after the first turns round whenever an earlier key changes."""
    groups = [sorted(rows, key=lambda row: row["id"])]
    for key in keys:
        split = []
        for number, group in enumerate(groups):
            levels = sorted({row[key] for row in group}, key=lambda level: (level is None, level), reverse=number % 2)
            split += [[row for row in group if row[key] == level] for level in levels]
        groups = split
    return [row for group in groups for row in group]


def next_that_fits(rows, recipient, fits, warm=True):
    """Back through the donors before the recipient, and then on through those after it."""
    place = [row for row, _ in rows].index(recipient)
    line = [*reversed(rows[:place]), *(rows[place:] if warm else ())]
    return next((row for row, is_recipient in line if not is_recipient and fits(row)), None)


def within_limit(rows, depth, max_uses):
    """Each donor serves the first recipients that it is dealt to. The others are dealt again, from those with room."""
    taken = {}
    while True:
        uses = list(taken.values())
        left = [(row, takes) for row, takes in rows if row not in taken and uses.count(row) < max_uses]
        if len({takes for _, takes in left}) < 2:
            return taken
        for row, donor in literal_deck(left, depth, True, False)[0].items():
            taken |= {row: donor} if list(taken.values()).count(donor) < max_uses else {}
