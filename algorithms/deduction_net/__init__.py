"""One network for every Avalon table: `human_model`, cloned from people, and `deduction_net`."""

from teamspiel.algorithms.deduction_net.agent import NetworkBot, NetworkPolicy

__all__ = ["NetworkBot", "NetworkPolicy"]
