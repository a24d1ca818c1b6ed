from pathlib import Path

import pytest

from spinal_golden.support.process import run


@pytest.fixture
def keeps_contract(tmp_path):
    """Says whether some Verilog's `spinal_ram` behaves as the datasheet asks, at one shape."""

    def check(text, depth, width, output_register):
        (tmp_path / "ram.v").write_text(text)
        shape = {"DEPTH": depth, "WIDTH": width, "OUTPUT_REGISTER": output_register}
        flags = [f"-Pram_contract_tb.{name}={value}" for name, value in shape.items()]
        bench = Path(__file__).parent / "verilog" / "ram_contract_tb.v"
        command = ["iverilog", "-DSPINAL_USER_RAM", "-s", bench.stem, *flags, bench, "ram.v"]
        run(command, cwd=tmp_path, check=True)
        return run(["vvp", "-n", "a.out"], cwd=tmp_path).stdout == "PASS\n"

    return check
