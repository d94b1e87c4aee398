// Hanabi's cards. Each colour also has a shape, so that nothing rests on telling colours apart.

import { h, icon, spoken } from "../dom.js";

export const COLOURS = {
  R: { name: "red", shape: "circle" },
  Y: { name: "yellow", shape: "star" },
  G: { name: "green", shape: "triangle" },
  W: { name: "white", shape: "diamond" },
  B: { name: "blue", shape: "square" },
};
const RANKS = [..."12345"];

export const cardName = ([colour, rank]) => `${COLOURS[colour].name} ${rank}`;
export const clueName = (clue) => COLOURS[clue]?.name ?? `${clue}s`;
export const shape = (colour) => h(`span.ink.${COLOURS[colour].name}`, icon(COLOURS[colour].shape));

export function face([colour, rank], key) {
  const { name, shape: picture } = COLOURS[colour];
  return h(`span.firework.${name}`, { key }, spoken(name), h("b", rank), icon(picture));
}

function split(possible) {
  return [Object.keys(COLOURS), RANKS].map((all) =>
    all.filter((value) => possible.includes(value)),
  );
}

// The back of a card, with whatever the clues have made certain.
export function back(possible) {
  const [colour, rank] = split(possible).map((left) => left.length === 1 && left[0]);
  return h(
    `span.firework.back.${colour ? COLOURS[colour].name : "unknown"}`,
    { "aria-hidden": "true" },
    h("b", { is: { known: rank && !colour } }, rank || "?"),
    icon(colour ? COLOURS[colour].shape : "burst"),
  );
}

// The colours and ranks that the clues leave possible, which is all that the holder knows.
export function knowledge(possible) {
  const [colours, ranks] = split(possible);
  const hasColour = colours.length < Object.keys(COLOURS).length;
  const hasRank = ranks.length < RANKS.length;
  const words = [
    hasColour && colours.map(clueName).join(" or "),
    hasRank && ranks.join(" or "),
  ].filter(Boolean);
  return h(
    "span.knowledge",
    hasColour &&
      h("span", { "aria-hidden": "true", is: { sure: colours.length === 1 } }, colours.map(shape)),
    hasRank &&
      h("span", { "aria-hidden": "true", is: { sure: ranks.length === 1 } }, ranks.join("")),
    spoken(words.length ? `known to be ${words.join(", and ")}` : "no clues"),
  );
}
