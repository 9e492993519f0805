"""Eclipse-format decks, read into the model that the simulator runs."""
