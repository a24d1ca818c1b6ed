"""A whole design as one Verilog file, in which every module's name starts with the top level's."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from string import Template

from spinal_rtl.blocks.hierarchy import Block, for_export
from spinal_rtl.insides import Instance, Memory
from spinal_rtl.verilog.introspection import quick_introspection
from spinal_rtl.verilog.modules import Child, Module

_OPENING = """\
// The module $top and those under it, each before its first use. Generated: do not edit.
`timescale 1ns/1ps
// The file holds a whole core, so it cannot be named after each of its modules.
// verilator lint_off DECLFILENAME
"""
_CLOSING = "// verilator lint_on DECLFILENAME\n"


@dataclass(frozen=True)
class Design:
    """A converted design."""

    text: str
    tree: Instance
    memories: tuple[Memory, ...]


def _first_uses(parent: Module, seen: set[Module]) -> Iterator[tuple[Module, Child]]:
    """The first instance of each module under `parent`, with the module that holds it."""
    for child in parent.children:
        if child.module not in seen:
            seen.add(child.module)
            yield from _first_uses(child.module, seen)
            yield parent, child


def _module_names(top: str, uses: list[tuple[Module, Child]]) -> dict[Module, str]:
    """Name each module after its function, and after its first use if that has variants."""
    variants = Counter(use.module.function for _, use in uses)
    taken, names = Counter(["ram", "tb"]), {}
    for parent, use in uses:
        name, instance = use.module.function.strip("_"), use.name.removeprefix("u_")
        if variants[use.module.function] > 1:
            if instance == name:
                name = f"{parent.function}_{name}"
            else:
                name = instance if instance.startswith(name) else f"{name}_{instance}"
        taken[name] += 1
        names[use.module] = f"{top}_{name}" + (f"_{taken[name]}" if taken[name] > 1 else "")
    return names


def _memories(module: Module, path: str) -> Iterator[Memory]:
    yield from (replace(memory, name=path + memory.name) for memory in module.memories)
    for child in module.children:
        yield from _memories(child.module, f"{path}{child.name}.")


def _tree(name: str, module: Module, names: dict[Module, str], wrapper: str) -> Instance:
    children = [_tree(child.name, child.module, names, wrapper) for child in module.children]
    children += [Instance(one.name, wrapper, "A RAM.") for one in module.memories if one.registered]
    summary = " ".join(module.description.split("\n\n")[0].split())
    return Instance(name, names[module], summary, tuple(children))


def convert(top: str, build: Callable[[], Block]) -> Design:
    """Convert the block or module that `build` calls, as the module `top`."""

    @cache
    def converted(definition: Block) -> Module:
        return Module(definition, converted)

    with quick_introspection(), for_export():
        built = build()
        root = converted(built.definition or built)
    uses, wrapper = list(_first_uses(root, set())), f"{top}_ram"
    names = _module_names(top, uses) | {root: top}
    memories = tuple(_memories(root, ""))
    texts = [Template(_OPENING).substitute(top=top)]
    if any(memory.registered for memory in memories):
        template = (files(__package__) / "templates" / "ram.v").read_text(encoding="utf-8")
        texts.append(template.replace("WRAPPER", wrapper))
    texts += [one.text(name, names, wrapper, is_top=one is root) for one, name in names.items()]
    return Design("\n".join([*texts, _CLOSING]), _tree(top, root, names, wrapper), memories)
