"""Hadamard matrices by Sylvester's doubling and Paley's two constructions."""

from itertools import count
from math import isqrt

Matrix = list[list[int]]


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, isqrt(number) + 1))


def _conference(prime: int) -> Matrix:
    """Zero on the diagonal, with orthogonal rows. It is symmetric if prime % 4 == 1, and else skew."""
    squares = {number * number % prime for number in range(1, prime)}
    signs = [0, *(1 if number in squares else -1 for number in range(1, prime))]
    edge = 1 if prime % 4 == 1 else -1
    return [[0] + [1] * prime, *([edge, *(signs[(j - i) % prime] for j in range(prime))] for i in range(prime))]


def of_order(order: int) -> Matrix | None:
    """One whose first column is all 1; None if these constructions have none."""
    if order == 1:
        return [[1]]
    if order % 4 and order != 2:
        return None
    if half := of_order(order // 2):
        matrix = [row + row for row in half] + [row + [-sign for sign in row] for row in half]
    elif _is_prime(order - 1):
        matrix = [[sign or 1 for sign in row] for row in _conference(order - 1)]
    elif order % 8 == 4 and _is_prime(order // 2 - 1):
        blocks = {1: ((1, 1), (1, -1)), -1: ((-1, -1), (-1, 1)), 0: ((1, -1), (-1, -1))}
        matrix = [
            [cell for sign in row for cell in blocks[sign][line]]
            for row in _conference(order // 2 - 1)
            for line in (0, 1)
        ]
    else:
        return None
    return [[sign * row[0] for sign in row] for row in matrix]


def at_least(order: int) -> Matrix:
    return next(matrix for size in count(max(order, 4)) if (matrix := of_order(size)))
