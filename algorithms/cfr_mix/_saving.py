"""A solver's state as named arrays, and back."""

from collections.abc import Sequence

import numpy as np
import torch

from teamspiel.algorithms.cfr_mix._memory import Memory
from teamspiel.algorithms.cfr_mix._solver import CFRMixSolver
from teamspiel.algorithms.runtime.checkpoints import Tensors


def network_tensors(name: str, networks: Sequence[torch.nn.Module]) -> Tensors:
    network = torch.nn.ModuleList(networks)
    return {
        f"{name}/{key}": value.cpu().numpy().copy() for key, value in network.state_dict().items()
    }


def load_network(name: str, networks: Sequence[torch.nn.Module], tensors: Tensors) -> None:
    torch.nn.ModuleList(networks).load_state_dict(
        {key: torch.tensor(array) for key, array in _under(name, tensors).items()}
    )


def _under(name: str, tensors: Tensors) -> Tensors:
    return {
        key.removeprefix(f"{name}/"): a for key, a in tensors.items() if key.startswith(f"{name}/")
    }


def _optimizers(solver: CFRMixSolver) -> dict[str, torch.optim.Adam]:
    both = [*solver._optimizer_advantages, *solver._optimizer_policy]
    return {f"optimizer_{i}": optimizer for i, optimizer in enumerate(both)}


def _memories(solver: CFRMixSolver) -> dict[str, Memory]:
    both = [*solver._advantage_memories, *solver._strategy_memories]
    return {f"memory_{i}": memory for i, memory in enumerate(both)}


def solver_tensors(solver: CFRMixSolver) -> Tensors:
    """All that training needs to go on exactly as if it had not stopped."""
    tensors = {
        **network_tensors("average", solver._policy_network),
        **network_tensors("regret", solver._advantage_networks),
    }
    for name, optimizer in _optimizers(solver).items():
        for parameter, state in optimizer.state_dict()["state"].items():
            tensors |= {f"{name}/{parameter}/{k}": v.cpu().numpy().copy() for k, v in state.items()}
    for name, memory in _memories(solver).items():
        tensors[f"{name}_weight"] = np.array([memory.weight])
        tensors |= {f"{name}/{i}": column for i, column in enumerate(memory.columns)}
    return tensors


def restore(solver: CFRMixSolver, tensors: Tensors, iterations: int) -> None:
    solver._iteration = iterations + 1
    load_network("average", solver._policy_network, tensors)
    load_network("regret", solver._advantage_networks, tensors)
    for name, optimizer in _optimizers(solver).items():
        saved = optimizer.state_dict()
        for key, array in _under(name, tensors).items():
            parameter, part = key.split("/")
            saved["state"].setdefault(int(parameter), {})[part] = torch.tensor(array)
        optimizer.load_state_dict(saved)
    for name, memory in _memories(solver).items():
        columns = _under(name, tensors)
        memory.weight = float(tensors[f"{name}_weight"][0])
        memory.columns = [columns[str(i)].copy() for i in range(len(columns))]
