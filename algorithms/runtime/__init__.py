"""What every algorithm needs: checkpoints, workers, seeds and progress. Private to the project."""

__all__: list[str] = []
