"""The main report's page: a chapter for each algorithm, with its finding and its main plots.

Everything else that the measures' own sections say is folded away at the chapter's end.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from teamspiel.evaluation.pages import findings
from teamspiel.evaluation.pages.blocks import Block, Part, Plot, Section, leaves
from teamspiel.evaluation.pages.sections import red10
from teamspiel.evaluation.pages.text import code
from teamspiel.evaluation.red10 import NO_IDENTIFICATION

LEAD = (
    "TeamSpiel studies games in which you have teammates, and may not know who they are. It ships"
    " agents trained by four published algorithms, and this page tells how they just did, against"
    f" fixed rules ({code('logic')} and {code('rule')}), {code('random')} play and each other."
    " Brackets and bars are 95% intervals."
)


def chapters(parts: Sequence[Part]) -> list[Section]:
    """Arranges what the report measured into its four chapters."""
    results = {key: result for key, result, _ in parts}
    sections = {key: section for key, _, section in parts}
    return [chapter(results, sections) for chapter in (_avalon, _red10, _pursuit, _hanabi)]


def _arranged(folded: Mapping[str, Section], shown: Collection[str]) -> list[Block]:
    """The plots named in `shown`, and then the rest of each section under a new title."""
    plots = {b.name: b for b in leaves(list(folded.values())) if isinstance(b, Plot)}

    def is_kept(block: Block) -> bool:
        return not (isinstance(block, Plot) and block.name in shown)

    rest = [Section(title, [*filter(is_kept, s.blocks)]) for title, s in folded.items()]
    return [*(plots[name] for name in shown), *rest]


def _avalon(results: Mapping[str, Any], sections: Mapping[str, Section]) -> Section:
    belief, proposals = sections["avalon_game"].blocks
    folded = {
        "The last seat, at every mix of the table": sections["avalon_last_player"],
        "The worst cases, and the teams that found them": sections["avalon_worst_cases"],
        "Which agent takes over a population?": sections["avalon_metagame"],
        "The solver, checked exactly on a small game": sections["avalon_solvers"],
    }
    return Section(
        "DeepRole in Avalon: who is on my side?",
        [
            "Three of five players are good, and two are evil spies. Players take turns proposing a"
            " team, everybody votes on it, and an approved team goes on a mission, which a spy may"
            " secretly fail. Evil wins with three failed missions. Good wins with three successes,"
            " unless evil then guesses who Merlin is: the one good player who knew them all along.",
            "DeepRole keeps a probability for every way the roles could have been dealt, and"
            f" searches ahead from there with trained networks. Its rivals are {code('logic')},"
            f" which follows a fixed rule of deduction, and {code('random')}, which picks any legal"
            " move. It also meets a few responders: teams that know its policy and try to exploit"
            f" it. {code('teamspiel exploitability')} tries more of them.",
            belief,
            *_arranged(folded, ["last_seat", "worst_cases"]),
            proposals,
        ],
        findings.deeprole(results["avalon_last_player"], results["avalon_worst_cases"]),
    )


def _red10(results: Mapping[str, Any], sections: Mapping[str, Section]) -> Section:
    duels = sections["red10_duels"]
    folded = {
        "The win rates, and how they are measured": duels._replace(
            blocks=[block for block in duels.blocks if block != red10.RULES]
        ),
        "Its guesses, beside card counting": sections["red10_identification"],
        "One game, as each seat saw it": sections["red10_game"],
    }
    return Section(
        "IDRL in Red-10: who is my teammate?",
        [
            f"{red10.RULES} IDRL has learned to guess its teammates from how they play, and when to"
            f" help them. Its rivals are {code('rule')}, which sheds its lowest cards,"
            f" {code('random')}, and {code(NO_IDENTIFICATION)}, which is IDRL without"
            " identification: it plays its cards as well, but helps nobody.",
            *_arranged(folded, ["duels", "identification"]),
        ],
        findings.idrl(results["red10_duels"], results["red10_identification"].log_loss["gain"]),
    )


def _pursuit(results: Mapping[str, Any], sections: Mapping[str, Section]) -> Section:
    own, random = results["nest"]["cfr_mix"], results["nest"]["random"]
    return Section(
        "CFR-MIX in a pursuit: how does a team act as one?",
        [
            "A few pursuers try to catch an evader before it reaches an exit. The evader may know"
            " their plan, so a good plan leaves some things to chance. CFR-MIX learns such a plan"
            " with a strategy for each pursuer, and never lists the team's joint moves.",
            *_arranged(
                {"Each patrol's worst case, beside the best possible": sections["nest"]},
                ["patrols_0"],
            ),
        ],
        findings.cfr_mix(own.worst_case, random.worst_case, own.game_value),
    )


def _hanabi(results: Mapping[str, Any], sections: Mapping[str, Section]) -> Section:
    folded = {
        "The scores beside players that follow rules": sections["hanabi_strangers"],
        "Cross-play in the small game, and how it is measured": sections["hanabi_crossplay"],
    }
    return Section(
        "Any-Play in Hanabi: how do I play with a stranger?",
        [
            "Two players build fireworks from cards that only the other one can see. Agents that"
            " train together invent codes for their hints, which a stranger misreads. First"
            " the two shipped agents for the full game play beside six strangers that follow rules."
            " Any-Play's has a memory, and trained beside styles from literal to bold. Then five"
            " methods, each trained from three seeds, play a small Hanabi whose top score is 10."
            " IQL, VDN and SAD learn only to play with themselves. SAD+AP is SAD with Any-Play, and"
            " OBL is Off-Belief Learning: both are meant for strangers.",
            *_arranged(folded, ["strangers", "scores", "crossplay"]),
        ],
        findings.any_play(results["hanabi_crossplay"], results["hanabi_strangers"]),
    )
