// Red-10 in words, and its buttons. Even a forced pass is tapped, since a quick one would tell.

import { h } from "../dom.js";
import { moveList } from "../nameplate.js";
import { capital } from "../words.js";
import { lift, liftedCards } from "./board.js";
import { card, inWords } from "./cards.js";

export { board } from "./board.js";

const SEATS = 4;
const MOST_OFFERED = 4;
const KINDS = [
  ["Solo, pair, trio", "7 · 7 7 · 7 7 7"],
  ["Trio with a solo or a pair", "7 7 7 4 · 7 7 7 4 4"],
  ["Chain of five or more, up to A", "5 6 7 8 9"],
  ["Chain of three or more pairs", "5 5 6 6 7 7"],
  ["Airplane: trios in a row, with or without wings", "5 5 5 6 6 6"],
  ["Four with two solos or two pairs", "7 7 7 7 3 9"],
  ["Bomb, which beats any other kind", "7 7 7 7"],
];

export const title = "Red-10";
export const pitch =
  "Race to shed your cards. Whoever holds a red 10 is a landlord, and nobody knows who.";
export const cover = () => [..."9RJ"].map((letter) => card(letter));
export const guide = () =>
  h(
    "ul.guide",
    KINDS.map(([kind, cards]) => h("li", h("span", h("b", kind), h("br"), cards))),
  );

function told(t, time) {
  const { cards, kind } = t.scene.moves[time];
  return `${t.who(time % SEATS)} ${cards ? `played ${inWords(cards)} (${kind})` : "passed"}.`;
}

export const aside = (t) => moveList(t.scene.moves.map((_, time) => told(t, time)));
export const news = (t) =>
  t.scene.moves.length ? told(t, t.scene.moves.length - 1) : "The cards are dealt.";

export function prompt(t) {
  const { moves, to_beat: toBeat } = t.scene;
  const top = moves[toBeat];
  if (!t.isAsked) return { title: `${t.name(t.play.asked[0])} is to ${top ? "follow" : "lead"}` };
  const plays = t.play.choices.map(([, move]) => move).filter((move) => move.cards);
  const theirs = top && `${t.name(toBeat % SEATS)}'s ${inWords(top.cards)}`;
  const pass = t.action((move) => !move.cards);
  if (!plays.length) {
    return {
      title: `You cannot beat ${theirs}`,
      controls: t.moveButton("button.primary", pass, "Pass"),
    };
  }
  const cards = liftedCards(t);
  const chosen = plays.find((move) => move.cards === cards);
  const fault = top ? "Does not beat it" : "Not a combination";
  const offer = (move) =>
    h(
      "button.chip",
      { onclick: () => lift(t, move.cards), "aria-pressed": move === chosen },
      inWords(move.cards),
    );
  return {
    title: top ? `Beat ${theirs}, or pass` : "Lead any combination",
    controls: [
      t.moveButton(
        "button.primary",
        t.action((move) => move === chosen),
        chosen ? `Play ${chosen.kind}` : cards ? fault : "Tap your cards",
      ),
      top && t.moveButton("button", pass, "Pass"),
      top?.cards.length > 1 && h(".row.wide", plays.slice(0, MOST_OFFERED).map(offer)),
    ],
  };
}

export function verdict(t) {
  const { out, seats } = t.scene.ending;
  const { side } = seats[out];
  const winners = seats.map((_, seat) => seat).filter((seat) => seats[seat].side === side);
  const yours = t.you === null ? "" : winners.includes(t.you) ? ", and so do you!" : ". You lose.";
  return {
    title: `The ${side}${winners.length > 1 ? "s win" : " wins"}${yours}`,
    text: `${t.who(out)} went out first. ${capital(side)}${winners.length > 1 ? "s" : ""}: ${t.whom(winners)}.`,
  };
}

export const describe = (_, { cards }) => inWords(cards) || "pass";
