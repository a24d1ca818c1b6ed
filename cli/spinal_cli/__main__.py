"""`python -m spinal_cli` is the `spinal` command."""

from spinal_cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
