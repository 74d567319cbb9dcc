"""What a cache's chunks of a coded file are worth, given the chunks that its neighbours hold."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.runtime.bits import count_bits
from planner.runtime.kernels import inlined


class ChunkCounts(NamedTuple):
    """Working space. For each candidate and bit of demand, `digits` is a binary counter of the
    chunks at neighbours that hold a part of the file. It is blank between visits.

    `shares[n]` is the share of the demand that n chunks of one candidate would serve.
    """

    digits: Array
    shares: Array


def chunk_counts_for(chunks: int, candidates: int, words: int) -> ChunkCounts | None:
    """None for whole files, for which the kernel is then compiled without this module."""
    if chunks == 1:
        return None
    digits = np.zeros((candidates + 1, words, (chunks - 1).bit_length()), np.uint64)
    return ChunkCounts(digits, np.zeros(chunks + 1))


@inlined
def add_chunks(chunks: int, mask: Array, digits: Array, served: Array) -> None:
    """Binary addition, for 64 bits of demand at a time. What overflows is served."""
    for word in range(len(mask)):
        carry = np.uint64(0)
        for digit in range(digits.shape[1] if mask[word] else 0):
            added, had = mask[word] if chunks >> digit & 1 else np.uint64(0), digits[word, digit]
            digits[word, digit] = had ^ added ^ carry
            carry = (had & added) | (carry & (had ^ added))
        served[word] |= carry


@inlined
def measure_shares(candidate: Index, served: Array, credit: float, counts: ChunkCounts) -> None:
    """Where n chunks complete no file, they earn the share `credit` of the part that they add."""
    digits, shares, chunks = counts.digits[candidate], counts.shares, len(counts.shares) - 1
    for n in range(chunks + 1):
        shares[n] = 0
    # At first, shares[n] counts the bits that lack exactly n chunks.
    for word in range(len(served)):
        left = ~served[word]
        while left:
            lowest, alike, held = left & (~left + np.uint64(1)), left, 0
            for digit in range(digits.shape[1]):
                is_set = (digits[word, digit] & lowest) != 0
                alike &= digits[word, digit] if is_set else ~digits[word, digit]
                held += int(is_set) << digit
            shares[max(chunks - held, 0)] += count_bits(alike)
            left &= ~alike
        served[word] = 0
        for digit in range(digits.shape[1]):
            digits[word, digit] = 0
    unserved = completed = helped = 0.0
    for n in range(1, chunks + 1):
        unserved += shares[n]
    for n in range(1, chunks + 1):
        helped += (unserved - completed) / chunks
        completed += shares[n]
        shares[n] = (completed + credit * (helped - completed)) / (64 * len(served))
