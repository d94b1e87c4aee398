"""Seeds for the pieces of a job, so that no result depends on who does which piece, or when."""

import hashlib


def derive_seed(*path: int | str) -> int:
    """A 31-bit seed, which every generator accepts, for a path such as `(seed, "deal", 7)`."""
    digest = hashlib.blake2b("/".join(map(str, path)).encode(), digest_size=4).digest()
    return int.from_bytes(digest) >> 1
