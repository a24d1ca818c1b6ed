"""docs/code.md in plain Python, with nothing from the product. `code` is a parsed code.json."""

import hashlib
import math
from itertools import count
from statistics import NormalDist, fmean

RESIDUES = {1: [0], 2: [0, 1], 4: [0, 2, 1, 3], 8: [0, 4, 2, 6, 1, 5, 3, 7]}
CRCS = {
    0: ("none", 0, 0),
    16: ("CRC-16/IBM-3740", 0x1021, 0xFFFF),
    24: ("CRC-24/OPENPGP", 0x864CFB, 0xB704CE),
    32: ("CRC-32/MPEG-2", 0x04C11DB7, 0xFFFFFFFF),
}


def crc_bits(code, bits):
    width, register = code["crc"]["width"], code["crc"]["start"]
    if not width:
        return ""
    for bit in bits:
        left, register = divmod(register << 1, 2**width)
        if left != int(bit):
            register ^= code["crc"]["polynomial"]
    return f"{register:0{width}b}"


def cut(config, bits):
    k = config["k"]
    bits += "0" * (-len(bits) % k + config["tail"] * k)
    return [int(bits[at : at + k], 2) for at in range(0, len(bits), k)]


def times(columns, integer):
    product = 0
    for i, column in enumerate(columns):
        if integer >> i & 1:
            product ^= column
    return product


def h(code, spine, group):
    return times(code["a_columns"], spine) ^ times(code["c_columns"], group) ^ code["b"]


def stream(config, taps, register, passes):
    nu, labels = config["nu"], [0] * passes
    for at in range(passes * config["c"]):
        bit, shifted = divmod(register << 1, 2**nu)
        register = shifted | (register & taps).bit_count() % 2
        labels[at // config["c"]] = 2 * labels[at // config["c"]] + bit
    return labels


def order(config, levels):
    stride = config["subpasses"]
    return [
        level
        for residue in RESIDUES[stride]
        for level in range(levels)
        if (levels - 1 - level) % stride == residue
    ]


def encode(code, payload, passes):
    config, bits = code["config"], "".join(f"{byte:08b}" for byte in payload)
    spine, streams = 0, []
    for group in cut(config, bits + crc_bits(code, bits)):
        spine = h(code, spine, group)
        streams.append(stream(config, code["taps"], spine, passes))
    return [streams[level][at] for at in range(passes) for level in order(config, len(streams))]


def quantise(code, y, snr):
    bits = code["config"]["sample_bits"]
    sample = max(-(2 ** (bits - 1)), min(round(y * 7 * 2 ** (bits - 6)), 2 ** (bits - 1) - 1))
    top = 2 ** (2 * (bits - code["config"]["error_bits"]) - 1)
    return sample, max(0, min(15 + round(math.log2(snr / top)), 15)) if snr else 0


def symbol_cost(code, sample, weight, label):
    config = code["config"]
    if config["metric"] == "hamming":
        cost = weight * (sample ^ label).bit_count()
    elif config["metric"] == "table":
        cost = weight * code["cost_table"][sample][label]
    else:
        error = sample - code["decoder_points"][label] - 1
        size = error if error >= 0 else -error - 1
        size = min(size >> ((15 - weight) // 2), 2 ** config["error_bits"] - 1)
        half = (15 - weight) % 2
        cost = ((2 * size + 1) ** 2 + (8 << half)) >> (4 + half) if weight else 0
    return min(cost, 2 ** (2 * config["error_bits"] - 3) - 1)


def tells(code, sample, weight):
    config = code["config"]
    if not weight:
        return 0
    if config["metric"] == "hamming":
        return config["c"]
    if config["metric"] == "table":
        width = len(code["cost_table"]).bit_length() - 1
        return min(config["c"], width) if len(set(code["cost_table"][sample])) > 1 else 0
    return min(config["c"], max(1, config["sample_bits"] - 1 - (15 - weight) // 2))


def may_accept(code, masks, by_level):
    config = code["config"]
    held = (config[config["search"]] - 1).bit_length()
    doubt, spare, unheard = 0, 0, False
    for mask, received in zip(masks, by_level, strict=True):
        free, told = mask.bit_count(), sum(tells(code, *symbol) for symbol in received)
        new = max(0, doubt + free - told)
        if doubt > held:
            new = max(new, doubt - (config["k"] + 1) // 2)
        doubt, spare = new, spare + told - free
        unheard = unheard or (free > 0 and told == 0)
    return doubt <= max(held, config["k"]) and (spare > 0 or not unheard)


def children_of(code, parent, mask, received):
    """Yield the group, the spine value and the symbols' cost of each child."""
    for group in range(2 ** code["config"]["k"]):
        if group & mask == group:
            spine = h(code, parent, group)
            labels = stream(code["config"], code["taps"], spine, len(received))
            costs = (symbol_cost(code, *received[at], label) for at, label in enumerate(labels))
            yield group, spine, sum(costs)


def beam_search(code, masks, by_level, ceiling, holds):
    config, survivors, subtracted = code["config"], [(0, 0, "")], 0
    for mask, received in zip(masks, by_level, strict=True):
        children = sorted(
            (min(so_far + cost, ceiling), rank, group, spine, f"{bits}{group:0{config['k']}b}")
            for rank, (so_far, parent, bits) in enumerate(survivors)
            for group, spine, cost in children_of(code, parent, mask, received)
        )
        best = children[0][0]
        survivors = [(cost - best, *rest) for cost, _, _, *rest in children[: config["beam"]]]
        subtracted += best
    rank = next((rank for rank, (_, _, bits) in enumerate(survivors) if holds(bits)), 0)
    cost, _, bits = survivors[rank]
    return bits, holds(bits), subtracted + cost, rank, 0


def credit(code, sample, weight):
    if code["config"]["metric"] == "euclid":
        sample = (sample if sample >= 0 else -sample - 1) >> (code["config"]["sample_bits"] - 5)
    return code["credits"][weight][sample]


def stack_search(code, masks, by_level, ceiling, holds):
    config, k = code["config"], code["config"]["k"]
    longest = len(cut(config, "0" * (8 * config["block_bytes"] + config["crc"])))
    max_steps = config["effort"] or next(2**n for n in count(6) if 2**n >= 3 * longest)
    parent, bits, spent, stack = 0, "", 0, []
    for step in count():
        level = len(bits) // k
        if level < len(masks):
            mask, received = masks[level], by_level[level]
            earned = min(sum(credit(code, *symbol) for symbol in received), ceiling)
            children = children_of(code, parent, mask, received)
            best = sorted((min(cost, ceiling), group, spine) for group, spine, cost in children)
            for raw, group, spine in best[:8]:
                cost = raw - earned + code["tolls"][mask.bit_count()]
                stack.append((cost, -step, group, spine, f"{bits}{group:0{k}b}"))
        elif holds(bits):
            return bits, True, spent, 0, step + 1
        stack = sorted(stack)[: config["stack"]]
        if not stack or step == max_steps - 1:
            return bits.ljust(k * len(masks), "0"), False, spent, 0, step + 1
        taken, _, _, parent, bits = stack.pop(0)
        spent += taken
        stack = [(cost - taken, *rest) for cost, *rest in stack if cost - taken <= ceiling]


def decode(code, length, symbols):
    """Return the payload, whether it was accepted, the path cost, the rank and the steps."""
    config, free = code["config"], 8 * length + code["crc"]["width"]
    doubled = 2 * config["error_bits"]
    derived = max(doubled, (config["max_passes"] * 2 ** (doubled - 7)).bit_length())
    ceiling = 2 ** (config["path_bits"] or derived) - 1
    masks = cut(config, "1" * free)
    levels = order(config, len(masks))
    by_level = [symbols[levels.index(level) :: len(levels)] for level in range(len(levels))]
    checked = config["crc"] > 0 and may_accept(code, masks, by_level)

    def holds(bits):
        return checked and bits[8 * length : free] == crc_bits(code, bits[: 8 * length])

    search = stack_search if config["search"] == "stack" else beam_search
    bits, *rest = search(code, masks, by_level, ceiling, holds)
    return int(bits[: 8 * length], 2).to_bytes(length), *rest


def words(config, name, many):
    data = hashlib.shake_128(f"spinal/1/{config['code_seed']}/{name}".encode()).digest(8 * many)
    return [int.from_bytes(data[8 * i : 8 * i + 8]) >> (64 - config["nu"]) for i in range(many)]


def independent(columns):
    while columns:
        pivot, *columns = columns
        if not pivot:
            return False
        columns = [column ^ pivot if column & pivot & -pivot else column for column in columns]
    return True


def unrounded_points(config):
    us = [(label + 0.5) / 2 ** config["c"] for label in range(2 ** config["c"])]
    g, gaussian = NormalDist().cdf(-config["beta"]), config["mapping"] == "gaussian"
    points = [NormalDist().inv_cdf(g + (1 - 2 * g) * u) if gaussian else u - 0.5 for u in us]
    rms = math.sqrt(sum(point**2 for point in points) / len(points))
    return [point / rms for point in points]


def coefficients(config, passes):
    capacity, p = 1.3 * config["k"] / passes, unrounded_points(config)
    if config["c"] > 1:
        snr, labels = 4 ** min(capacity, config["c"] - 0.7) - 1, range(len(p))
        return [
            sum(math.exp(-snr * (p[x] - p[x ^ d]) ** 2 / 8) for x in labels) / len(p)
            for d in labels
        ]
    q = 0.25
    for step in range(3, 55):
        too_good = 1 + q * math.log2(q) + (1 - q) * math.log2(1 - q) > min(capacity, 0.92)
        q += 2**-step if too_good else -(2**-step)
    return [1, 2 * math.sqrt(q * (1 - q))]


def screened(config, taps):
    k, counts = config["k"], (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
    zs = {n: coefficients(config, n) for n in counts if config["c"] > 1 or n >= k}
    drawn = words(config, "C", config["screen"] * k)
    draws, scores = [drawn[at : at + k] for at in range(0, len(drawn), k)], []
    for columns in draws:
        streams = [[0] * 48]
        for column in columns:  # the stream is linear, so a group's is an XOR of its columns'
            new = stream(config, taps, column, 48)
            streams += [[a ^ b for a, b in zip(old, new, strict=True)] for old in streams]
        bounds = (
            sum(math.prod(map(z.__getitem__, labels[:n])) for labels in streams[1:])
            for n, z in zs.items()
        )
        scores.append(sum(map(math.log, bounds)))
    limit = min(scores) + 1e-6
    return next(draw for draw, score in zip(draws, scores, strict=True) if score <= limit)


def cost_table(config):
    if config["metric"] != "table":
        return []
    most, unit = 2 ** (2 * config["error_bits"] - 3) - 1, 2 ** (2 * config["error_bits"] - 7)
    rows = [
        [min(most, round(unit * math.log(max(column) / p))) if p else most for p in column]
        for column in zip(*config["transitions"], strict=True)
    ]
    while len(rows) < 2 or len(rows).bit_count() > 1:
        rows.append([0] * 2 ** config["c"])
    return rows


def fano_terms(code):
    config = code["config"]
    if config["search"] != "stack":
        return {"credits": [], "tolls": []}
    if config["metric"] == "table":
        unit = 2 ** (2 * config["error_bits"] - 7)
        bins = [[sample] for sample in range(len(code["cost_table"]))]
    else:
        unit, size = 49 * 2 ** (2 * config["error_bits"] - 12), 2 ** (config["sample_bits"] - 5)
        bins = [range(at * size, at * size + size) for at in range(16)]

    def exact(sample, weight):
        costs = (symbol_cost(code, sample, weight, label) for label in range(2 ** config["c"]))
        return -unit * math.log(fmean(math.exp(-cost / unit) for cost in costs))

    def nearest(value):
        return math.floor(value + 0.5 + 1e-9)

    return {
        "credits": [
            [nearest(fmean(exact(sample, weight) for sample in samples)) for samples in bins]
            for weight in range(16)
        ],
        "tolls": [nearest(unit * math.log(2) * free) for free in range(config["k"] + 1)],
    }


def derive(config):
    """Derive code.json from its `config` alone."""
    nu, rms = config["nu"], 7 * 2 ** (config["sample_bits"] - 6)
    taps = words(config, "taps", 1)[0] | 1 << (nu - 1)
    sent = [round(4096 * point) for point in unrounded_points(config)]
    name, polynomial, start = CRCS[config["crc"]]
    code = {
        "format": 1,
        "config": config,
        "a_columns": next(filter(independent, (words(config, f"A{i}", nu) for i in count()))),
        "c_columns": screened(config, taps),
        "b": words(config, "b", 1)[0],
        "taps": taps,
        "crc": {"name": name, "width": config["crc"], "polynomial": polynomial, "start": start},
        "sent_points": sent,
        "decoder_points": [x * rms // 4096 if x > 0 else -(-x * rms // 4096) - 1 for x in sent],
        "cost_table": cost_table(config),
    }
    return code | fano_terms(code)
