"""OpenSpiel's Kuhn poker in words. Its own strings, such as `1pb`, explain nothing."""

import pyspiel

from teamspiel.games.views._view import GameView


class KuhnView(GameView):
    def details(self) -> list[str]:
        players = self.game.num_players()
        return [
            f"Each of the {players} players puts 1 in the pot, and is dealt one of the cards 0 to"
            f" {players}, in secret. You are player {self.seat}, and player 0 starts.",
            "Bet puts 1 more in the pot. After the first bet, each other player calls with Bet or"
            " folds with Pass. The highest card among those who have not folded takes the pot.",
        ]

    def notes(self, state: pyspiel.State) -> list[str]:
        players, history = self.game.num_players(), state.history()
        moves = (
            f"Player {self.who(turn % players)}: {self.words(state, action)}."
            for turn, action in enumerate(history[players:])
        )
        return [f"Your card is {history[self.seat]}.", *moves]
