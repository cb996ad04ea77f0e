"""Cox's weighted sequential hot deck, one row at a time in exact fractions."""

from fractions import Fraction


def literal_zones(donors, recipients):
    """`donors` are (id, weight) and `recipients` (id, weight, uniform draw), each in order, for one class."""
    line = sum(Fraction(weight) for _, weight in donors)
    total = sum(Fraction(weight) for _, weight, _ in recipients)
    taken, start = {}, 0
    for recipient, weight, draw in recipients:
        zone = Fraction(weight) * line / total if weight else 0
        point = start + Fraction(draw) * zone if weight else Fraction(draw) * line
        start += zone
        for donor, length in donors:
            point -= Fraction(length)
            if point < 0:
                taken[recipient] = donor
                break
    return taken
