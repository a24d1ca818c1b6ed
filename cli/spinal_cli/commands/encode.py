"""Turn a file into a file of symbols."""

import argparse

from spinal_cli.common import Report, add_config, at_least, config_of, input_files
from spinal_cli.symbol_flags import FORMATS, add_datatype, add_files

EXAMPLES = """\
  spinal encode photo.jpg --to sent.sigmf-meta --passes 4
  spinal encode photo.jpg --to sent.sigmf-meta --passes 4 --datatype ci16
  spinal encode photo.jpg --to sent.cf32 --passes 12 --config wide"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, "any file", f"the symbols: {FORMATS}")
    parser.add_argument(
        "--passes", type=at_least(1), required=True, metavar="P", help="more survive more noise"
    )
    add_datatype(parser, "cf32 for SigMF, ci16 for WAV, else rf32")
    add_config(parser)


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.symbols.formats import SymbolFile
    from spinal_golden.symbols.sender import encode_file

    target = SymbolFile.named(args.to, args.format)
    target.check_output(*input_files(args))
    sent = encode_file(config_of(args), args.source, target, args.passes, args.datatype)
    symbols = sent.passes * sent.pass_size
    files = [str(member) for member in target.members]
    data = {
        "bytes": sent.length,
        "blocks": sent.blocks,
        "symbols": symbols,
        "bits_per_symbol": 8 * sent.length / max(1, symbols),
        "sha256": sent.sha256,
        "files": files,
    }
    lines = [
        f"wrote {' and '.join(files)}",
        f"{sent.length:,} bytes in {sent.blocks:,} blocks, as {symbols:,} symbols: "
        f"{data['bits_per_symbol']:.3f} bits a symbol",
    ]
    if target.format != "sigmf":
        lines.append("this format has no metadata: decode it with the same configuration and")
        lines.append(f"  --length {sent.length} --sha256 {sent.sha256}")
    return Report(data, "\n".join(lines))
