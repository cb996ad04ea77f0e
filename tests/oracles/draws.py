"""The random draws, as docs/architecture.md defines them."""

import hashlib
import json


def _mix(bits):
    bits = ((bits ^ bits >> 16) * 0x7FEB352D) & 0xFFFFFFFF
    return ((bits ^ bits >> 15) * 0x846CA68B) & 0xFFFFFFFF


def draw(rank, seed, step, purpose, cycle=1, implicate=1):
    return draw_for(rank, seed, step, cycle, implicate, purpose)


def draw_for(rank, *identity):
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    bits = _mix(_mix(rank ^ int.from_bytes(digest[:4])) ^ int.from_bytes(digest[4:8]))
    return (bits + 0.5) / 2**32
