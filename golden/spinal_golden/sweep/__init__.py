"""Rate against the channel's level, for one configuration or several."""
