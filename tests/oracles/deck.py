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
