"""Cat-or-dog in words."""

from teamspiel.games.views._view import GameView


class CatOrDogView(GameView):
    def rules(self) -> list[str]:
        return [
            f"You are the {self.game.seat_names[self.seat]}. The sender and the guesser move once"
            " each, in that order, and get the same payoff.",
            "Only the sender sees the pet, a cat or a dog. It may leave, which ends the game and"
            " pays 1; send a 0 or a 1, which have no agreed meaning; or lift a curtain, which"
            " costs 5 and shows the pet.",
            "The guesser may then leave for 0.5, or guess the pet to win 10 or lose 10.",
        ]

    def details(self) -> list[str]:
        return ["Both pets are equally likely."]
