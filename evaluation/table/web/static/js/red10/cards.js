// Playing cards. Suits do not count in this game, but for the colour of a 10.

import { h, icon, spoken } from "../dom.js";

const NAMES = { T: "black 10", R: "red 10", J: "jack", Q: "queen", K: "king", A: "ace" };
const SUITS = { T: "spade", R: "heart" };

export const rankOf = (card) => (card in SUITS ? "10" : card);
export const inWords = (cards) =>
  [...cards].map((card) => (card === "R" ? "red 10" : rankOf(card))).join(" ");

export function card(letter, tag = "span", props = {}) {
  return h(
    `${tag}.card`,
    { ...props, is: { red: letter === "R", ...props.is } },
    h("span.rank", { "aria-hidden": "true" }, rankOf(letter)),
    letter in SUITS ? icon(SUITS[letter]) : h("span.large", { "aria-hidden": "true" }, letter),
    spoken(NAMES[letter] ?? letter),
  );
}

export const fan = (cards, key) =>
  h(
    "span.fan",
    { key, style: { "--count": cards.length } },
    [...cards].map((letter) => card(letter)),
  );
