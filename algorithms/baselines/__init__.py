"""The opponents that the papers compare with, by game. Load them by their specs."""

__all__: list[str] = []
