"""A RAM of any size that closes timing: tiles, with registers right before and after each."""

from collections.abc import Sequence

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted
from spinal_rtl.sizes import log2, width_of

WRITE_TO_READ = 1  # a word may be asked for this many clocks after it is on the write port
_MAX_TILES = 64
_TILES_PER_MERGE = 16
_TILES_PER_GROUP = 4  # of a RAM that takes two merges; few enough to lie near each other


def _tile_words(depth: int, ram_words: int) -> int:
    return max(ram_words, 2 ** log2(depth) // _MAX_TILES)


def _stages(depth: int, ram_words: int) -> Stages:
    tiles = -(-depth // _tile_words(depth, ram_words))
    merges = (tiles > 1) + (tiles > _TILES_PER_MERGE)
    return Stages(address=1, array=2, mask=int(tiles > 1), merge=merges)


def ram_latency(depth: int, ram_words: int) -> int:
    """The clocks from a read address to its data."""
    return _stages(depth, ram_words).latency


@block
def _either(left: Wire, right: Wire, target: Wire) -> Processes:
    @always_comb
    def merge() -> None:
        target.next = left | right

    return merge


def _any_of(words: Sequence[Wire], kind: str, first: int = 0) -> Wire:
    """The OR of some words, as a balanced tree. They are those of `kind`, from `first` up."""
    if len(words) == 1:
        return words[0]
    merged = label(f"{kind}{first}to{first + len(words) - 1}", like(words[0]))  # their OR
    middle = len(words) // 2
    low, high = _any_of(words[:middle], kind, first), _any_of(words[middle:], kind, first + middle)
    _either(low, high, merged)
    return merged


@module
def tile(
    domain: Domain, depth: int, *, write: WritePort, asked: Wire, address: Wire, data: Wire
) -> Processes:
    """One tile of a large RAM, whose output is zero unless it was asked for.

    write:           in; straight from registers
    asked, address:  in; a read, straight from registers; `asked` comes a clock after `address`
    data:            out; three clocks after `address`

    The word passes two registers, so that a placer can put one by the RAM and one by the merge.
    """
    word = like(data)  # from the RAM
    chosen = delayed(domain, asked)  # that word was asked for
    array(domain, depth, write=write, address=address, data=word)

    @always(domain.clk.posedge)
    def mask() -> None:
        data.next = word if chosen else 0

    return mask


@block
def _in_tile(domain: Domain, number: int, enable: Wire | bool, high: Wire, hit: Wire) -> Processes:
    """Whether the high bits of an address name this tile, a clock later."""

    @always(domain.clk.posedge)
    def registers() -> None:
        hit.next = enable and high == number

    return registers


@block
def _own_address(domain: Domain, number: int, high: Wire, low: Wire, target: Wire) -> Processes:
    """A tile's own copy of the read address, which moves only when that tile is read.

    No tool can merge such copies, so no register has to drive every tile.
    """

    @always(domain.clk.posedge)
    def registers() -> None:
        if high == number:
            target.next = low

    return registers


@module
def tiled_ram(
    domain: Domain, depth: int, ram_words: int, *, write: WritePort, address: Wire, data: Wire
) -> Processes:
    """A RAM with one write port and one read port, cut into tiles of `ram_words`.

    write:    in; the word can be read `WRITE_TO_READ` later
    address:  in; read in every clock
    data:     out; `ram_latency` after its address

    Block RAM is slow and spread over the die, so no logic shares a clock with it.
    """
    words = _tile_words(depth, ram_words)
    late_write = delayed(domain, write)
    late_address = delayed(domain, address)
    if depth <= words:
        array(domain, depth, write=late_write, address=late_address, data=data)
        return
    low_bits, high_bits = log2(words), len(address) - log2(words)
    write_tile = extracted(write.address, low_bits, high_bits)
    coming_tile = extracted(address, low_bits, high_bits)
    read_tile = extracted(late_address, low_bits, high_bits)
    words_out = []
    for number, start in enumerate(range(0, depth, words)):
        # The last tile is rounded up to a power of two, so that any address lies in it.
        bits = min(low_bits, width_of(depth - start - 1))
        port = WritePort(flag(), extracted(late_write.address, 0, bits), late_write.data)
        asked = flag()
        within = bus(bits)
        _own_address(domain, number, coming_tile, address, within)
        word = like(data)
        _in_tile(domain, number, write.enable, write_tile, port.enable)
        _in_tile(domain, number, True, read_tile, asked)
        tile(domain, 2**bits, write=port, asked=asked, address=within, data=word).named(
            f"tile{number}"
        )
        words_out.append(label(f"tile{number}_data", word))
    if len(words_out) <= _TILES_PER_MERGE:
        delay(domain, _any_of(words_out, "tiles"), data)
        return
    starts = range(0, len(words_out), _TILES_PER_GROUP)
    ors = [_any_of(words_out[start : start + _TILES_PER_GROUP], "tiles", start) for start in starts]
    groups = delayed(domain, ors)
    delay(domain, _any_of(groups, "groups"), data)
