"""A software link: a sender, a channel and a receiver that says when it has enough."""
