"""The parts of a review: reading files of games, and working out what each one shows."""
