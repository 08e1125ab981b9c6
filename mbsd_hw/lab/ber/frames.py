"""The frames of an experiment. Frame number i is the same whatever the decoder, batch or machine.

Encoding every frame would take longer than the quickest decoders do. So a block of s² frames has
two pools of s random codewords, and each frame is the sum of one from each. Any three frames'
codewords are still independent, and every frame has noise of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.soft import STEPS_PER_UNIT, llr_scale, quantize
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.noise import fill_normals
from mbsd_hw.lab.generators import STATE, STATE_WORDS, split_mix
from mbsd_hw.link.information import equivalent_sigma
from mbsd_hw.models.compiled.vectors import kernel

# Changing any of these changes the frames.
POOL_WORDS = 256
POOL_BITS = 1 << 22
# Noise is made for whole frames, and about this many samples, at a time.
TILE_SAMPLES = 2048
# The bits from which the input scale of a link is derived.
CALIBRATION_BITS = 1 << 18
# The bits that go through a link at a time, which keeps its arrays in the processor's cache.
LINK_BITS = 1 << 16


@dataclass(frozen=True)
class Frames:
    """The frames of one code, channel and seed. They are numbered from 0; `end` is exclusive.

    With `syndrome`, the words are any n bits, and each frame brings its word's syndrome.
    """

    code: Code
    channel: Channel
    seed: int | str
    syndrome: bool = False

    def samples(self, first: int, end: int, scale: float = 1.0) -> NDArray[np.float32]:
        """What is received of the sent bits over plain BPSK, times `scale`."""
        return self._received(first, end, scale, np.float32)

    def llrs(self, first: int, end: int, nds: float | None = None) -> NDArray[np.float32]:
        """What a software decoder is fed: the true LLRs of `code.sent`, or those scaled by NDS."""
        if self.channel.link.is_plain:
            return self.samples(first, end, self.channel.scale(nds, self.code.rate))
        return np.vstack([*self._over_link(first, end, nds)])

    def soft(self, first: int, end: int, nds: float | None) -> NDArray[np.int8]:
        """The values of `llrs`, quantized to a design's soft values."""
        if not self.channel.link.is_plain:
            return np.vstack([*map(quantize, self._over_link(first, end, nds))])
        scale = self.channel.scale(nds, self.code.rate)
        return self._received(first, end, scale * STEPS_PER_UNIT, np.int8)

    def syndromes(self, first: int, end: int) -> NDArray[np.uint8] | None:
        return self._sums(np.arange(first, end), _syndrome_pools) if self.syndrome else None

    def inputs(self, first: int, end: int, nds: float | None) -> NDArray[np.int8]:
        """A design's input frames: the soft values, and then any syndrome, packed."""
        soft, syndromes = self.soft(first, end, nds), self.syndromes(first, end)
        if syndromes is None:
            return soft
        return np.hstack([soft, np.packbits(syndromes, axis=1, bitorder="little").view(np.int8)])

    def words(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The words that these frames carry."""
        return self._sums(numbers, _pools)

    def sent_bits(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The bits of these frames that cross the link, in the order sent."""
        return self.channel.link.select(self.code, self.words(numbers))

    def failed(
        self, first: int, bits: NDArray[np.uint8], satisfied: NDArray[np.bool_] | bool = True
    ) -> NDArray[np.int64]:
        """Which rows of `bits`, the decisions for the frames from `first` on, are wrong.

        The right word satisfies every check, so `satisfied` is not needed here, though `Shots`
        needs it.
        """
        bits = np.ascontiguousarray(bits).view(np.uint8)
        wrong = np.empty(len(bits), np.bool_)
        for block, place, part in self._parts(first, first + len(bits)):
            _compare(_pools(self, block, self._side), place, bits[part], wrong[part])
        return np.flatnonzero(wrong)

    def generators(self, first: int, end: int) -> NDArray[np.uint64]:
        """For each frame, the state of a software decoder's random numbers."""
        states = np.empty((end - first, *STATE), np.uint64)
        split_mix(self.key("decoder"), first * STATE_WORDS % 2**63, states.reshape(-1))
        return states

    def key(self, purpose: str) -> np.uint64:
        return self.channel.key(self.seed, purpose)

    @property
    def _side(self) -> int:
        return min(POOL_WORDS, POOL_BITS // self.code.n)

    def _sums(self, numbers: NDArray[np.int64], pools_of: Callable) -> NDArray[np.uint8]:
        """For each of these frames, the sum of its entries in its block's two pools."""
        blocks, places = np.divmod(numbers, self._side**2)
        width = pools_of(self, int(blocks[0]) if len(blocks) else 0, self._side).shape[2]
        sums = np.empty((len(numbers), width), np.uint8)
        for block in np.unique(blocks).tolist():
            slow, quick = np.divmod(places[blocks == block], self._side)
            pools = pools_of(self, block, self._side)
            sums[blocks == block] = pools[0, slow] ^ pools[1, quick]
        return sums

    def _over_link(self, first: int, end: int, nds: float | None) -> Iterator[NDArray[np.float32]]:
        code, link = self.code, self.channel.link
        sigma, size = self.channel.sigma(link.rate(code)), len(link.positions(code))
        calibration = replace(self, seed="calibration", syndrome=False)
        scale = 1.0 if nds is None else llr_scale(nds, _equivalent_sigma(calibration))
        step = max(1, LINK_BITS // size)
        for start in range(first, end, step):
            numbers = np.arange(start, min(start + step, end))
            bits = self.sent_bits(numbers)
            _, llrs = link.transmit(bits, sigma, partial(self._normals, numbers))
            yield scale * link.recover(code, llrs)

    def _normals(self, numbers: NDArray[np.int64], count: int) -> NDArray[np.float32]:
        words = np.empty(max(STATE_WORDS, -(-count // 32) * 16), np.uint64)
        normals = np.empty((len(numbers), 2 * len(words)), np.float32)
        _fill_rows(self.key("link"), numbers, words, normals)
        return normals[:, :count]

    def _parts(self, first: int, end: int) -> Iterator[tuple[int, int, slice]]:
        """For each block: its number, the place of the first frame in it, and the frames' rows."""
        size = self._side**2
        for start in range(first - first % size, end, size):
            begin, stop = max(start, first), min(start + size, end)
            yield start // size, begin - start, slice(begin - first, stop - first)

    def _received(self, first: int, end: int, scale: float, kind: type) -> NDArray:
        code = self.code
        received: NDArray = np.empty((end - first, len(code.sent)), kind)
        damage = tuple(map(np.float32, self.channel.damage(code.rate)))
        factor = np.float32(min(scale, 1e30))
        for block, place, part in self._parts(first, end):
            pools = _pools(self, block, self._side).take(code.sent, axis=2)
            _receive(pools, place, self.key(f"noise {block}"), damage, factor, received[part])
        return received


@lru_cache(maxsize=8)
def _pools(frames: Frames, block: int, side: int) -> NDArray[np.uint8]:
    rng = np.random.default_rng(int(frames.key(f"words {block}")))
    code, link = frames.code, frames.channel.link
    if frames.syndrome:
        words = code.with_shortened(rng.integers(0, 2, (2 * side, len(code.decoded)), np.uint8))
    elif link.filler:
        size = frames.channel.message_bits(code)
        words = link.codewords(code, rng.integers(0, 2, (2 * side, size), np.uint8))
    else:
        words = code.encoder.random_codewords(2 * side, rng)
    return words.reshape(2, side, -1)


@lru_cache(maxsize=8)
def _syndrome_pools(frames: Frames, block: int, side: int) -> NDArray[np.uint8]:
    return frames.code.syndrome(_pools(frames, block, side))


@lru_cache(maxsize=8)
def _equivalent_sigma(frames: Frames) -> float:
    """The noise of a BPSK channel like the link, found from frames of its own.

    So no count depends on the seed's first frames, or on the batch.
    """
    code, link = frames.code, frames.channel.link
    count = max(1, CALIBRATION_BITS // max(len(link.positions(code)), code.n * link.code_blocks))
    return equivalent_sigma(frames.llrs(0, count))


@kernel
def _fill_rows(key: int, streams: NDArray, words: NDArray, normals: NDArray) -> None:
    for row in range(len(streams)):
        fill_normals(key, streams[row], words, normals[row])


@kernel
def _receive(
    pools: NDArray, place: int, key: int, damage: tuple, scale: float, received: NDArray
) -> None:
    """Fill `received`, which holds floats, or bytes that are rounded and saturate.

    Every channel is symmetric, so a 1 is received as a 0 would be, and then negated.
    """
    side, sent = pools.shape[1:]
    tile, end = max(1, TILE_SAMPLES // sent), place + len(received)
    words = np.empty(-(-tile * sent // 32) * 16, np.uint64)
    normals = np.empty(2 * len(words), np.float32)
    for start in range(place - place % tile, end, tile):
        fill_normals(key, start // tile, words, normals)
        begin, stop = max(start, place), min(start + tile, end)
        rows = received[begin - place : stop - place]
        _receive_zeros(normals[(begin - start) * sent :], damage, scale, rows.ravel())
        for frame in range(begin, stop):
            slow, quick, row = pools[0, frame // side], pools[1, frame % side], rows[frame - begin]
            for index in range(sent):
                row[index] = row[index] if slow[index] == quick[index] else -row[index]


@kernel
def _receive_zeros(normals: NDArray, damage: tuple, scale: float, received: NDArray) -> None:
    (sigma, threshold, damaged), one, most = damage, np.float32(1), np.float32(127)
    for index in range(len(received)):
        normal = normals[index]
        value = ((damaged if normal < threshold else one) + sigma * normal) * scale
        if isinstance(received[index], np.int8):
            received[index] = np.int32(np.rint(min(max(value, -most), most)))
        else:
            received[index] = value


@kernel
def _compare(pools: NDArray, place: int, bits: NDArray, wrong: NDArray) -> None:
    side = pools.shape[1]
    for row in range(len(bits)):
        slow, quick = pools[0, (place + row) // side], pools[1, (place + row) % side]
        decided, difference = bits[row], np.uint8(0)
        for index in range(len(decided)):
            difference = np.uint8(difference | decided[index] ^ slow[index] ^ quick[index])
        wrong[row] = difference != 0
