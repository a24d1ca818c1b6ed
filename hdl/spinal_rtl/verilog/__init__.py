"""Writing a design as Verilog-2001.

MyHDL builds and analyses each process. Its own writer flattens the design and leaves constants and
operands unsized, so the text is written here: `expressions` and `statements` for a process;
`names`, `constants`, `comments` and `modules` for a module; and `design` for a file.
"""
