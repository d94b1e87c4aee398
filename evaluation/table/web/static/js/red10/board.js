// The card table: three players across, what each played last, and this person's hand.

import { h, icon } from "../dom.js";
import { nameplate } from "../nameplate.js";
import { capital, counted } from "../words.js";
import { card, fan } from "./cards.js";

const PLACES = ["south", "west", "north", "east"];

// The places in the hand of the cards that are lifted, and those cards.
const lifted = (t) => t.picks.places ?? [];
export const liftedCards = (t) =>
  [...t.play.private.hand].filter((_, place) => lifted(t).includes(place)).join("");

export function lift(t, cards) {
  const places = [];
  for (const letter of cards) {
    places.push(
      [...t.play.private.hand].findIndex(
        (held, place) => held === letter && !places.includes(place),
      ),
    );
  }
  t.pick({ places });
}

export function board(t) {
  return [
    h(
      ".felt.card-table",
      t.seatsFromYou.map((seat, step) => player(t, seat, PLACES[step])),
    ),
    hand(t),
  ];
}

// A side is known once its player has shown a red 10, or others have shown both.
function sideOf(t, seat) {
  const { ending, red_tens: redTens } = t.scene;
  if (ending) return ending.seats[seat].side;
  if (redTens[seat]) return "landlord";
  return redTens.reduce((sum, count) => sum + count) === 2 ? "peasant" : null;
}

function player(t, seat, place) {
  const side = sideOf(t, seat);
  return h(
    `.player.${place}`,
    h(
      ".who",
      nameplate(t, seat, counted(t.scene.left[seat], "card")),
      side &&
        h(
          "span.tag",
          { is: { evil: side === "landlord" } },
          side === "landlord" && icon("heart"),
          capital(side),
        ),
    ),
    lastPlay(t, seat),
  );
}

function lastPlay(t, seat) {
  const { moves, to_beat: toBeat, ending } = t.scene;
  if (ending && seat !== ending.out)
    return h(".laid", fan(ending.seats[seat].hand, "left"), h("small", "left in hand"));
  const time = moves.findLastIndex((_, at) => at % PLACES.length === seat);
  if (time < 0 || (t.play.asked.includes(seat) && !ending)) return h(".laid");
  const { cards } = moves[time];
  if (!cards) return h(".laid", h("span.pass", { key: time }, "Pass"));
  const isTop = time === toBeat;
  return h(
    ".laid",
    { is: { beaten: !isTop } },
    fan(cards, time),
    isTop && h("small", ending ? "went out" : "to beat"),
  );
}

function hand(t) {
  if (t.you === null || t.scene.ending) return null;
  const { hand: cards, side } = t.play.private;
  const hasPlay = t.action((move) => move.cards) !== undefined;
  const held = (letter, place) => {
    const isLifted = lifted(t).includes(place);
    const places = isLifted ? lifted(t).filter((other) => other !== place) : [...lifted(t), place];
    const disabled = t.action((move) => move.cards.includes(letter)) === undefined;
    const props = { onclick: () => t.pick({ places }), disabled, "aria-pressed": isLifted };
    return card(letter, "button", { ...props, is: { unplayable: disabled && hasPlay } });
  };
  return h(
    ".own",
    h("h2.label", `Your hand · you are a ${side}`),
    h(
      ".hand",
      { role: "group", "aria-label": "Your hand", tabindex: -1, "data-start": hasPlay },
      [...cards].map(held),
    ),
  );
}
