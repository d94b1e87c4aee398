"""Networks and optimizers as named arrays, and back."""

from collections.abc import Mapping

import numpy as np
import torch

from teamspiel.algorithms.runtime.checkpoints import Tensors

Parts = Mapping[str, torch.nn.Module | torch.optim.Optimizer]


def to_tensors(parts: Parts, *, half: bool = False) -> Tensors:
    """Each part's state under `name/`. `half` is for a finished run, which it makes smaller."""
    tensors = {}
    for name, part in parts.items():
        if isinstance(part, torch.nn.Module):
            state = dict(part.state_dict())
        else:
            by_parameter = part.state_dict()["state"].items()
            state = {f"{i}/{key}": value for i, own in by_parameter for key, value in own.items()}
        for key, value in state.items():
            array = value.cpu().numpy()
            narrow = half and array.dtype == np.float32
            tensors[f"{name}/{key}"] = array.astype(np.float16 if narrow else array.dtype)
    return tensors


def restore(parts: Parts, tensors: Tensors) -> None:
    """Undoes `to_tensors`. A network that the tensors do not fit raises `RuntimeError`."""
    for name, part in parts.items():
        state = {key: torch.tensor(array) for key, array in under(name, tensors).items()}
        if isinstance(part, torch.nn.Module):
            part.load_state_dict(state)
            continue
        saved = part.state_dict()
        saved["state"] = {}
        for key, value in state.items():
            parameter, field = key.split("/")
            saved["state"].setdefault(int(parameter), {})[field] = value
        part.load_state_dict(saved)


def under(name: str, tensors: Tensors) -> Tensors:
    """The tensors whose keys start with `name/`, without that."""
    return {
        key.removeprefix(f"{name}/"): a for key, a in tensors.items() if key.startswith(f"{name}/")
    }
