"""The export folder: the cores, their datasheet, and the files for other tools."""
