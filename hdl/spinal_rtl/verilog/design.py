"""A whole design as one Verilog file, in which every module's name starts with the top level's."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from string import Template

from spinal_rtl.blocks.hierarchy import Block, for_export
from spinal_rtl.insides import Instance, Memory
from spinal_rtl.verilog.errors import ConversionError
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
    modules: dict[str, Module]


@dataclass(frozen=True)
class _Use:
    """The first instance of a module."""

    child: Child
    parent: Module
    path: tuple[str, ...]  # the instances above it, from the top down, without their `u_`


def _first_uses(parent: Module, path: tuple[str, ...], seen: set[Module]) -> Iterator[_Use]:
    for child in parent.children:
        if child.module not in seen:
            seen.add(child.module)
            yield from _first_uses(child.module, (*path, child.name.removeprefix("u_")), seen)
            yield _Use(child, parent, path)


def _possible_names(use: _Use, has_variants: bool) -> list[str]:
    """A module's function, and its first use if that has variants; then ever more of its path."""
    name, instance = use.child.module.function.strip("_"), use.child.name.removeprefix("u_")
    if has_variants and instance == name:
        name = f"{use.parent.function}_{name}"
    elif has_variants:
        name = instance if name in instance else f"{name}_{instance}"
    return ["_".join([*use.path[start:], name]) for start in range(len(use.path), -1, -1)]


def _module_names(top: str, uses: list[_Use]) -> dict[Module, str]:
    """Give each module the shortest of its possible names that sets it apart."""
    variants = Counter(use.child.module.function for use in uses)
    choices = {
        use.child.module: _possible_names(use, variants[use.child.module.function] > 1)
        for use in uses
    }
    while True:
        wanted = Counter(["ram", "tb", *(names[0] for names in choices.values())])
        clashing = [names for names in choices.values() if wanted[names[0]] > 1]
        if not clashing:
            return {module: f"{top}_{names[0]}" for module, names in choices.items()}
        if all(len(names) == 1 for names in clashing):
            raise ConversionError(f"two modules are named {clashing[0][0]}: use `.named`")
        for names in clashing:
            names[:] = names[1:] or names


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
    uses, wrapper = list(_first_uses(root, (), set())), f"{top}_ram"
    names = _module_names(top, uses) | {root: top}
    memories = tuple(_memories(root, ""))
    texts = [Template(_OPENING).substitute(top=top)]
    if any(memory.registered for memory in memories):
        template = (files(__package__) / "templates" / "ram.v").read_text(encoding="utf-8")
        texts.append(template.replace("WRAPPER", wrapper))
    texts += [one.text(name, names, wrapper, is_top=one is root) for one, name in names.items()]
    modules = {name: one for one, name in names.items()}
    return Design(
        "\n".join([*texts, _CLOSING]), _tree(top, root, names, wrapper), memories, modules
    )
