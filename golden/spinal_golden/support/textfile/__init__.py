"""The one place that decodes users' text: encodings, numbers, tables and TOML."""

from spinal_golden.support.textfile.decoding import decode_text, open_text, read_text
from spinal_golden.support.textfile.dialect import Columns
from spinal_golden.support.textfile.matrix import read_matrix
from spinal_golden.support.textfile.settings import Settings, read_toml
from spinal_golden.support.textfile.tables import Table, log_warning, read_table, stream_table
from spinal_golden.support.textfile.words import choose, folded, number, plain, suggestion

__all__ = [
    "Columns",
    "Settings",
    "Table",
    "choose",
    "decode_text",
    "folded",
    "log_warning",
    "number",
    "open_text",
    "plain",
    "read_matrix",
    "read_table",
    "read_text",
    "read_toml",
    "stream_table",
    "suggestion",
]
