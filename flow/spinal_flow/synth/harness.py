"""The registers that stand round a core while it is placed and routed."""

from importlib.resources import files

from jinja2 import Template

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, plain_outputs, streams_of


def harness(config: Config, core: str, is_lean: bool = False) -> str:
    """The Verilog of the module `harness`, which needs three pins whatever the ports.

    A lean one, for a part that is nearly full, has one register for each input or three outputs.
    """
    inputs = [("aresetn", 1)]
    outputs: list[tuple[str, int]] = []
    if core in LINK_CORES:
        inputs += [(setting.name, setting.width) for setting in SETTINGS[core]]
        outputs += plain_outputs(config, core).items()
    for stream in streams_of(config, core).values():
        forward, backward = (inputs, outputs) if stream.is_input else (outputs, inputs)
        signals = {"tvalid": 1, **stream.payload}
        forward += [(f"{stream.name}_{name}", width) for name, width in signals.items()]
        backward.append((f"{stream.name}_tready", 1))
    template = (files(__package__) / "templates" / "harness.v.j2").read_text(encoding="utf-8")
    values = {"module": f"spinal_{core}", "inputs": inputs, "outputs": outputs, "is_lean": is_lean}
    return Template(template).render(values) + "\n"
