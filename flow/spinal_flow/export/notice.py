"""The notice at the head of every exported source file: its licence, and where it came from."""

import hashlib
from importlib.metadata import version
from pathlib import PurePath

from spinal_golden.code.config import Config
from spinal_golden.code.config_file import identity_text

# What starts a comment, by a source file's suffix. Data files are stored formats, and get none.
_COMMENTS = dict.fromkeys((".v", ".sv", ".vlt", ".c", ".h"), "//") | {".sdc": "#", ".core": "#"}


def config_digest(config: Config) -> str:
    """Sixteen hex digits that name a configuration, and are the same in every release."""
    return hashlib.sha256(identity_text(config).encode()).hexdigest()[:16]


def with_notice(name: str, text: str, config: Config) -> str:
    """Put the notice on the text of the file `name`, if that is a source file and has none."""
    suffix = PurePath(name).suffix
    if not (mark := _COMMENTS.get(suffix)) or text.startswith(f"{mark} SPDX-"):
        return text
    notice = (
        f"{mark} SPDX-License-Identifier: Apache-2.0\n"
        f"{mark} spinal-codes {version('spinal-codes')}, configuration {config_digest(config)}\n"
    )
    # FuseSoC knows a core file by its first line.
    start = text.index("\n") + 1 if suffix == ".core" else 0
    return text[:start] + notice + text[start:]
