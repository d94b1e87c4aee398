// Hanabi in words, and the buttons for a card that is tapped.

import { h } from "../dom.js";
import { counted, ordinal } from "../words.js";
import { told } from "./board.js";
import { clueName, COLOURS, face, shape } from "./cards.js";

export { aside, board } from "./board.js";

const BEST_SCORE = 25;

export const title = "Hanabi";
export const pitch = "Build the fireworks together. You can see every hand except your own.";
export const cover = () => ["R1", "Y2", "B3"].map((card) => face(card));

export const guide = () => [
  h(
    "p",
    "A clue names a colour or a number, and points at every such card in one hand. Each colour has three 1s, one 5, and two of the rest.",
  ),
  h(
    "p",
    "Under each card stands what its holder knows: the colours and numbers that are still possible. When the deck runs out, everybody has one more turn.",
  ),
];

export const news = (t) =>
  t.scene.moves.length ? told(t, t.scene.moves.at(-1)) : "The cards are dealt.";

export function prompt(t) {
  if (!t.isAsked) return { title: `${t.name(t.play.asked[0])} is to move` };
  const { seat, slot } = t.picks;
  if (seat == null) {
    const clue = t.scene.clues
      ? "or another player's to give a clue"
      : "since there are no clues left";
    return { title: "Tap a card", text: `Tap one of yours to play or discard it, ${clue}.` };
  }
  const action = (wanted, target, told = "") =>
    t.action(({ verb, target: aim, clue }) => verb === wanted && aim === target && clue === told);
  if (seat === t.you) {
    const discard = action("discard", slot);
    return {
      title: `Your ${ordinal(slot)} card`,
      text:
        discard === undefined
          ? "You cannot discard while all the clues are in."
          : "A discard wins back a clue.",
      controls: [
        t.moveButton("button.primary", action("play", slot), "Play"),
        t.moveButton("button", discard, "Discard"),
      ],
    };
  }
  const cards = t.play.private.hands[seat];
  const button = (clue) => {
    const touched = counted(cards.filter((card) => card.includes(clue)).length, "card");
    const words = h("span", clue in COLOURS && shape(clue), ` Tell ${clueName(clue)}`);
    return t.moveButton(
      "button.clue-button",
      action("tell", seat, clue),
      words,
      h("small", touched),
    );
  };
  return {
    title: `A clue for ${t.name(seat)}`,
    text: t.scene.clues
      ? "It points at every such card in that hand."
      : "There are no clues left. A discard wins one back.",
    controls: [...cards[slot]].map(button),
  };
}

export function verdict({ scene }) {
  if (!scene.lives)
    return { title: "The show went up in smoke", text: "The last life is lost, which scores 0." };
  const points = scene.ending.score;
  const praise =
    points === BEST_SCORE
      ? "A perfect show!"
      : points > 20
        ? "The crowd will talk of it for weeks."
        : points > 14
          ? "The crowd goes home happy."
          : "The crowd claps politely.";
  return { title: `You scored ${points} of ${BEST_SCORE}`, text: praise };
}

export const describe = (t, { verb, target, clue }) =>
  clue ? `tell ${t.name(target)} ${clueName(clue)}` : `${verb} your ${ordinal(target)} card`;
