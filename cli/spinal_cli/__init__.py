"""The `spinal` command: arguments in, tables out."""
