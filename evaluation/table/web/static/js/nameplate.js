// A player's name in a list of seats or at a card game, and the list of the moves so far.

import { h } from "./dom.js";
import { avatar, dots } from "./widgets.js";

const person = (name, tags) =>
  h("span.person", h("bdi", name), h("small", tags.filter(Boolean).join(" · ")));

export function occupant(t, place, note) {
  const seat = t.view.seats[place];
  const tags = [place === t.you && "you", seat.host && "host", seat.away && "away", note];
  return [avatar(seat, place), person(seat.name, tags)];
}

export function nameplate(t, place, note) {
  const seat = t.view.seats[place];
  const isToMove = t.play.asked.includes(place);
  const tags = [seat.away && !seat.bot && "away", note];
  return h(
    ".nameplate",
    { is: { moving: isToMove } },
    avatar(seat, place),
    person(t.who(place), tags),
    isToMove && dots(),
  );
}

// The latest move comes first.
export function moveList(lines) {
  return [
    h("h2.label", "Moves"),
    h(
      "ol.moves",
      { reversed: true, tabindex: 0, "aria-label": "Moves, latest first" },
      lines.length
        ? [...lines].reverse().map((line) => h("li", line))
        : h("li.soft", "Nobody has moved yet."),
    ),
  ];
}
