"""The proofs that a search keeps exactly the lowest keys: of its merges, and of their joins."""

from dataclasses import replace
from functools import partial

from spinal_golden.code.config import PRESETS
from spinal_rtl.decoder.merge import merge_latency
from spinal_rtl.decoder.selection import selection_latency
from spinal_rtl.decoder.stack.stacks import entry_width
from spinal_rtl.sizes import Sizes, log2
from spinal_verif.formal import designs
from spinal_verif.formal.proof import Proof

_FAST = PRESETS["fast"]
_FAST_COST_WIDTH = 1 + _FAST.path_width
# One for each depth of the tree, from the leaves. The merges of one depth share a module.
_FAST_MERGES = ("merge-1", "merge-2", "merge-4-a", "merge-4-b", "merge-4-c", "merge-4")
_COMPARISON = (r"(_swap = \S+) < ", r"\1 > ")


def _merge(name: str, size: int, kept: int, cost_width: int, index_bits: int) -> Proof:
    values = {
        "size": size,
        "kept": kept,
        "width": cost_width + index_bits,
        "index_bits": index_bits,
    }
    latency = merge_latency(size)
    return Proof(
        name,
        f"{size} + {size} keys with {cost_width}-bit costs merge to the best {kept}, in order",
        partial(designs.keep_best_verilog, **values),
        "merge",
        {**values, "latency": latency},
        unbounded=True,
        depth=latency + 1,
        trace_depth=latency + 2,
        fault=_COMPARISON,
    )


def _network(name: str, left: int, right: int, kept: int, width: int) -> Proof:
    """A merge has only comparators, so one that is right for 1-bit keys is right for all keys."""
    values = {"left": left, "right": right, "kept": kept, "width": width}
    latency = merge_latency(max(left, right))
    return Proof(
        name,
        f"{left} + {right} {width}-bit keys merge to the lowest {kept}, in order",
        partial(designs.merge_verilog, **values),
        "network",
        {**values, "latency": latency},
        unbounded=True,
        depth=latency + 1,
        trace_depth=latency + 2,
        fault=_COMPARISON,
    )


def _selection(name: str, lanes: int, folds: int, kept: int, width: int) -> Proof:
    values = {"lanes": lanes, "folds": folds, "kept": kept, "width": width}
    latency = selection_latency(lanes, folds, kept)
    return Proof(
        name,
        f"{folds} x {lanes} children with {width}-bit costs give the best {kept} in order",
        partial(designs.selection_verilog, **values),
        "selection",
        {**values, "latency": latency},
        # Induction cannot see which fold a merge holds, as a gap between folds may be endless.
        unbounded=folds == 1,
        depth=latency + folds + min(folds, 4) + 1,
        trace_depth=latency + folds + 2,
        fault=_COMPARISON,
    )


def _merge_of_fast(depth: int) -> Proof:
    size, kept = min(2**depth, _FAST.beam), min(2 * 2**depth, _FAST.beam)
    proof = _merge(_FAST_MERGES[depth], size, kept, _FAST_COST_WIDTH, depth)
    return replace(
        proof,
        claim=f"at depth {depth} of fast, {proof.claim}",
        design=partial(designs.exported_merge, _FAST, depth, size, kept, proof.values["width"]),
    )


def _joins_of_fast() -> Proof:
    """The best keys of two halves' best keys are the best of all, so a tree of merges is right."""
    lanes, kept = _FAST.lanes, _FAST.beam
    latency = selection_latency(lanes, 1, kept)
    return Proof(
        "selection-joins",
        f"the selection of fast is a tree of those merges over its {lanes} children, and on time",
        partial(designs.exported_selection, _FAST),
        "joins",
        {"depths": log2(lanes), "kept": kept, "width": _FAST_COST_WIDTH, "latency": latency},
        unbounded=True,
        depth=latency + 1,
        trace_depth=latency + 2,
        fault=(r"\.right3\(merged4_1_3\)", ".right3(merged4_1_2)"),
        twins_merged=True,
    )


def selection_proofs() -> list[Proof]:
    """`fast` is proved whole and at full width. Larger merges are proved for 1-bit keys."""
    stack, deep = PRESETS["stack"], PRESETS["deep"]
    children = Sizes(stack).ranks
    return [
        *map(_merge_of_fast, range(log2(_FAST.lanes))),
        _joins_of_fast(),
        _merge("merge-8", 8, 16, 1, 3),
        _network("comparator", 1, 1, 2, entry_width(Sizes(deep))),
        _network("merge-16", 16, 16, 16, 1),
        _network("merge-stack", stack.stack - 1, children, stack.stack, 1),
        _network("merge-deep", deep.stack - 1, children, deep.stack, 1),
        _selection("selection", lanes=8, folds=1, kept=4, width=2),
        _selection("selection-folded", lanes=2, folds=4, kept=2, width=2),
        _selection("selection-fed-back", lanes=1, folds=16, kept=2, width=1),
    ]
