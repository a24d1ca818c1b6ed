"""The datasheet's steps put a macro in the place of every RAM, and the cores still pass."""

import re

import pytest

from spinal_golden.support.process import run
from spinal_rtl.ports import CORES

# As strict as a foundry's: a word read as it is written is X, and a doubtful write spoils all.
MACRO = """\
module macro #(parameter WIDTH = 1, WORDS = 1) (
  input clk, write, read, input [31:0] write_at, read_at,
  input [WIDTH-1:0] d, output reg [WIDTH-1:0] q
);
  reg [WIDTH-1:0] words [0:WORDS-1];
  integer at;
  always @(posedge clk) begin
    if (write) words[write_at] <= d;
    if (write !== 0 && ^{write, write_at} === 1'bx)
      for (at = 0; at < WORDS; at = at + 1) words[at] <= 'bx;
    if (read) q <= write && write_at == read_at ? 'bx : words[read_at];
  end
endmodule
"""


def with_macros(text):
    arrays = re.findall(r"^(reg (?:\[(\d+):0\] )?(\w+_ram) \[0:(\d+)-1\];)", text, re.MULTILINE)
    assert arrays
    for declaration, high, name, words in arrays:
        start = rf"always @\(posedge aclk\) begin: {name}"
        write = re.search(
            rf"{start}_write\s+if \((\w+)\) begin\s+{name}\[(\w+)\] <= (\w+);\s+end\nend", text
        )
        fetch = rf"(\w+) <= {name}\[(\w+)\];"
        read = re.search(
            rf"{start}_read\s+(?:if \((\w+)\) begin\s+)?{fetch}(?:\n +end)?\nend", text
        )
        pins = "aclk", write[1], read[1] or "1'b1", write[2], read[3], write[3], read[2]
        macro = f"macro #({int(high or 0) + 1}, {words}) {name} ({', '.join(pins)});"
        text = text.replace(declaration, "").replace(write[0], "").replace(read[0], macro)
        text = re.sub(rf"^reg( \S+)? {read[2]};", rf"wire\1 {read[2]};", text, flags=re.MULTILINE)
    return text


def replay(folder, core, macro=MACRO):
    (folder / "swapped.v").write_text(
        macro + with_macros((folder / f"spinal_{core}.v").read_text())
    )
    run(["iverilog", "-o", "tb.vvp", "swapped.v", f"spinal_{core}_tb.v"], cwd=folder, check=True)
    return run(["vvp", "-n", "tb.vvp"], cwd=folder)


@pytest.mark.parametrize("core", CORES)
def test_a_core_passes_on_macros(rtl, core):
    result = replay(rtl, core)
    assert (result.returncode, result.stdout.count("PASS")) == (0, 1), result.stdout


def test_a_macro_that_ignores_its_read_enable_fails(rtl):
    result = replay(rtl, "encoder", MACRO.replace("if (read) ", ""))
    assert result.returncode and "FAIL" in result.stdout
