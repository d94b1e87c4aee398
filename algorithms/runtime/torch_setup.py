"""Running torch repeatably, without touching the caller's settings."""

import contextlib
from collections.abc import Iterator

import torch


@contextlib.contextmanager
def repeatable_torch(seed: int) -> Iterator[None]:
    """Seeds torch and keeps it to one thread: the networks are small, and sums keep their order."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def check_device(device: str) -> None:
    try:
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise ValueError(f"device={device}: torch cannot use it ({cause}); give cpu") from error
