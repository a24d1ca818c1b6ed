"""What the cores must answer and by when, and the scoreboard that holds them to it."""
