"""What each block would gain a site, for every number of chunks, less the prices it must pay."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.bit_rows import blank_rows, merge_row
from planner.placement.overlaps import Overlaps
from planner.placement.response import NOISE, NOISE_VALUES, Lists
from planner.runtime.bits import count_bits, scramble
from planner.runtime.kernels import inlined

# Blocks that nobody nearby holds are tried until they would fill the site, and this many more.
_EXTRA = 12
# Ranks the blocks that gain nothing, so that spare room starts files that neighbours can finish.
TIE_BREAK = 1e-7


class Goods(NamedTuple):
    """Per block: `worth`, `sizes`, `files`, and how much each of those is `asked` for. From
    each block on: the `smallest` size and the `most_asked`. Any `chunks` of a file rebuild it.

    If blocks are `divisible`, room short of one will take its top files.
    """

    worth: Array
    sizes: Array
    files: Array
    asked: Array
    smallest: Array
    most_asked: Array
    chunks: int
    equal_sizes: bool
    divisible: bool


class Terms(NamedTuple):
    """Prices are shares of all requests, for a unit of storage and for a transfer.

    A `deployed` block counts `loyalty` more of the site's demand as unserved, and a list changes
    only if it gains the share `inertia`. While `rationed`, sites can take no more storage and
    transfers than the two numbers in `spare`. A part of a file earns `credit` times the
    temperature of its share of the file, which lets neighbours find each other.
    """

    capacities: Array
    deployed: Lists
    loyalty: float
    inertia: float
    storage_price: float
    transfer_price: float
    rationed: bool
    spare: Array
    credit: float


class Offers(NamedTuple):
    """Per thread. A site's candidates are numbered, its own first; `number` is -1 for others.

    For each bit of the site's demand, `whole` says that a neighbour there has the whole block.
    If `in_parts`, `planes` hold the binary digits of the chunks that other neighbours add up to.
    `values[c, n]` is the net gain of n chunks, of which the deployed plan has `at_home[c]`.
    """

    number: Array
    blocks: Array
    at_home: Array
    whole: Array
    in_parts: Array
    planes: Array
    lacking: Array
    values: Array


def offers_for(goods: Goods, rows: int, words: int) -> Offers:
    return Offers(
        np.full(len(goods.worth), -1, np.int32),
        np.empty(rows, np.int32),
        np.empty(rows, np.int32),
        blank_rows(rows, words),
        np.empty(rows, np.bool_),
        np.empty((rows, words, (goods.chunks - 1).bit_length()), np.uint64),
        np.empty(goods.chunks + 1),
        np.empty((rows, goods.chunks + 1)),
    )


@inlined
def _enrol(block: Index, count: int, offers: Offers) -> int:
    offers.number[block], offers.blocks[count] = count, block
    offers.at_home[count], offers.in_parts[count] = 0, False
    row = offers.whole[np.uint64(count)]
    for word in range(len(row)):
        row[word] = 0
    return count + 1


@inlined
def gather_near(
    site: int, overlaps: Overlaps, goods: Goods, terms: Terms, lists: Lists, offers: Offers
) -> int:
    """Number the blocks held or deployed here, or held nearby. Returns how many there are."""
    worth_fetching = terms.transfer_price / max(overlaps.demand[site], 1e-100)
    home = terms.deployed
    count: Index = np.int64(0)
    for k in range(lists.offsets[site], lists.offsets[site] + lists.counts[site]):
        count = _enrol(lists.blocks[k], count, offers)
    for k in range(home.offsets[site], home.offsets[site] + home.counts[site]):
        if offers.number[home.blocks[k]] < 0:
            count = _enrol(home.blocks[k], count, offers)
        offers.at_home[offers.number[home.blocks[k]]] = home.chunks[k]
    for pair in range(overlaps.offsets[site], overlaps.offsets[site + 1]):
        other, mask = np.uint32(overlaps.neighbours[pair]), overlaps.masks[np.uint64(pair)]
        for k in range(lists.offsets[other], lists.offsets[other] + lists.counts[other]):
            block, chunks = np.uint32(lists.blocks[np.uint64(k)]), lists.chunks[np.uint64(k)]
            if offers.number[block] < 0:
                if goods.asked[block] < worth_fetching:
                    continue
                count = _enrol(block, count, offers)
            if chunks < goods.chunks:
                _add_part(offers.number[block], chunks, mask, offers)
                continue
            merge_row(offers.whole, offers.number[block], overlaps.masks, pair)
    return int(count)


@inlined
def _add_part(candidate: int, chunks: int, mask: Array, offers: Offers) -> None:
    """Binary addition, for 64 bits of demand at a time. What overflows has enough."""
    planes, begun = offers.planes[candidate], offers.in_parts[candidate]
    offers.in_parts[candidate] = True
    for word in range(len(mask)):
        carry = np.uint64(0)
        for digit in range(planes.shape[1]):
            added = mask[word] if chunks >> digit & 1 else np.uint64(0)
            had = planes[word, digit] if begun else np.uint64(0)
            planes[word, digit] = had ^ added ^ carry
            carry = (had & added) | (carry & (had ^ added))
        offers.whole[candidate, word] |= carry


@inlined
def gather_others(
    count: int, capacity: int, demand: float, goods: Goods, terms: Terms, offers: Offers
) -> int:
    """Add the best blocks that nobody nearby holds."""
    room, extra, too_large = capacity, 0, 0
    for block in range(len(goods.worth)):
        if extra == _EXTRA or count == len(offers.blocks):
            break
        if goods.most_asked[block] * demand < terms.transfer_price:
            break
        size = goods.sizes[block]
        gain = (goods.worth[block] * demand - terms.storage_price * goods.chunks) * size
        fee = terms.transfer_price * goods.files[block]
        unprofitable = fee > 0 and gain <= fee
        if unprofitable and (gain <= 0 or goods.equal_sizes):
            break
        if unprofitable or offers.number[block] >= 0 or size > capacity:
            continue
        if room < goods.smallest[block] or gain <= 0:
            extra += 1
        elif size > room:
            too_large += 1
            if too_large > _EXTRA:
                continue
        elif gain > 2 * fee or goods.equal_sizes:
            # Where the fee takes most of the gain, a later and larger block may be the better.
            room -= size * goods.chunks
        count = _enrol(block, count, offers)
    return count


@inlined
def _count_lacking(candidate: int, chunks: int, offers: Offers) -> None:
    """`lacking[n]` becomes the number of bits that need exactly n more chunks."""
    lacking, whole = offers.lacking, offers.whole[np.uint64(candidate)]
    for n in range(chunks + 1):
        lacking[n] = 0
    if not offers.in_parts[candidate]:
        served = 0
        for word in range(len(whole)):
            served += count_bits(whole[word])
        lacking[chunks] = 64 * len(whole) - served
        return
    planes = offers.planes[candidate]
    for word in range(len(whole)):
        left = ~whole[word]
        while left:
            lowest, alike, held = left & (~left + np.uint64(1)), left, 0
            for digit in range(planes.shape[1]):
                is_set = (planes[word, digit] & lowest) != 0
                alike &= planes[word, digit] if is_set else ~planes[word, digit]
                held += int(is_set) << digit
            lacking[max(chunks - held, 0)] += count_bits(alike)
            left &= ~alike


@inlined
def appraise(
    count: int,
    demand: float,
    temperature: float,
    key: int,
    goods: Goods,
    terms: Terms,
    offers: Offers,
) -> None:
    chunks, lacking = goods.chunks, offers.lacking
    per_bit, per_chunk = 1 / (64 * offers.whole.shape[1]), 1 / chunks
    credit = min(max(terms.credit * temperature, TIE_BREAK), 1.0)
    bits = np.uint64(0)
    for candidate in range(count):
        block, at_home = np.uint32(offers.blocks[candidate]), offers.at_home[candidate]
        size = goods.sizes[block]
        gain = goods.worth[block] * size * demand
        if temperature > 0:
            bits = bits >> np.uint64(12) if candidate & 3 else scramble(key, candidate)
            gain *= 1 + temperature * NOISE[bits & np.uint64(NOISE_VALUES - 1)]
        _count_lacking(candidate, chunks, offers)
        short = completed = helped = 0.0
        for n in range(1, chunks + 1):
            short += lacking[n]
        offers.values[candidate, 0] = 0
        for n in range(1, chunks + 1):
            helped += (short - completed) * per_chunk
            completed += lacking[n]
            share = (completed + credit * (helped - completed)) * per_bit
            share += (TIE_BREAK * n + terms.loyalty * min(n, at_home)) * per_chunk
            fee = terms.transfer_price * goods.files[block] if n > at_home else 0.0
            offers.values[candidate, n] = gain * share - terms.storage_price * size * n - fee
