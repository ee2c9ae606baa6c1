"""0/1 paths packed 64 periods to a word, the earliest period in the lowest bit."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._checks import Array, Paths

Words: TypeAlias = NDArray[np.uint64]


def pack(bits: NDArray[np.uint8] | NDArray[np.bool_]) -> Words:
    """(paths, periods) bits as (words, paths): time first, so that a shift moves whole rows."""
    packed = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return np.ascontiguousarray(packed.view("<u8").T)


def unpack(words: Words, periods: int) -> Paths:
    packed = np.ascontiguousarray(words.T, dtype="<u8").view(np.uint8)
    return np.unpackbits(packed, axis=1, count=periods, bitorder="little")


def delay(words: Words, lag: int) -> Words:
    """The paths `lag` periods later, with zeros shifted in."""
    skip, shift = divmod(lag, 64)
    moved = words << np.uint64(shift)
    if shift:
        moved[1:] |= words[:-1] >> np.uint64(64 - shift)
    if skip:
        moved[skip:] = moved[:-skip]
        moved[:skip] = 0
    return moved


def lag_counts(words: Words, horizon: int, used: Words) -> Array:
    """X'X for each path's lags 0 to `horizon`, over the periods whose bit is set in `used`."""
    lags = [delay(words, h) & used for h in range(horizon + 1)]
    counts = np.empty((words.shape[1], len(lags), len(lags)))
    for i, j in zip(*np.triu_indices(len(lags)), strict=True):
        shared = np.bitwise_count(lags[i] & lags[j])
        counts[:, i, j] = counts[:, j, i] = shared.sum(axis=0, dtype=np.uint32)
    return counts
