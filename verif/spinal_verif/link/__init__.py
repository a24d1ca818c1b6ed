"""Both link cores in one simulator, with Python as their modem, to carry files or tests."""
