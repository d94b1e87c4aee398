// The night sky: the fireworks and tokens, everybody's hand, and the discards.

import { h, icon, spoken } from "../dom.js";
import { moveList, nameplate } from "../nameplate.js";
import { counted, listed, ordinal } from "../words.js";
import { back, cardName, clueName, COLOURS, face, knowledge, shape } from "./cards.js";

export function board(t) {
  const [own, ...others] = t.seatsFromYou;
  return h(
    ".felt.sky",
    h(
      ".display",
      h(
        ".piles",
        { role: "group", "aria-label": "Fireworks" },
        Object.entries(t.scene.fireworks).map(pile),
      ),
      tokens(t.scene),
    ),
    h(
      ".hands",
      { tabindex: -1, "data-start": t.isAsked },
      [...others, own].map((seat) => hand(t, seat)),
    ),
  );
}

function pile([colour, rank]) {
  if (rank) return face([colour, rank], rank);
  return h(
    `span.firework.empty.${COLOURS[colour].name}`,
    icon(COLOURS[colour].shape),
    spoken(`${COLOURS[colour].name} not begun`),
  );
}

function tokens(scene) {
  const row = (kind, picture, words) => {
    const token = (_, count) => h("span", { is: { spent: count >= scene[kind] } }, icon(picture));
    return h(
      `.tokens.${kind}`,
      h("span.pips", Array.from({ length: scene.most[kind] }, token)),
      words,
    );
  };
  return h(
    ".supplies",
    row("clues", "clue", counted(scene.clues, "clue")),
    row("lives", "heart", counted(scene.lives, "life", "lives")),
    h(".tokens", h("span.pips", icon("deck")), scene.deck ? `${scene.deck} to draw` : "last round"),
  );
}

function hand(t, seat) {
  const { possible, moves, ending } = t.scene;
  const faces = ending?.hands[seat] ?? t.play.private?.hands[seat];
  const clue = lastClue(moves, seat);
  const held = (known, slot) => {
    const isPicked = t.picks.seat === seat && t.picks.slot === slot;
    const props = {
      onclick: () => t.pick(isPicked ? { seat: null } : { seat, slot }),
      "aria-pressed": isPicked,
    };
    return h(
      t.isAsked ? "button.held" : "span.held",
      { ...(t.isAsked && props), is: { touched: !ending && clue?.slots.includes(slot) } },
      spoken(`${ordinal(slot)} card`),
      faces ? face(faces[slot]) : back(known),
      knowledge(known),
    );
  };
  return h(
    ".holder",
    {
      is: { yours: seat === t.you },
      role: "group",
      "aria-label": seat === t.you ? "Your hand" : `${t.name(seat)}'s hand`,
    },
    nameplate(t, seat),
    h(".held-cards", possible[seat].map(held)),
  );
}

// The latest clue to a seat, until its holder has moved.
function lastClue(moves, seat) {
  const move = moves.findLast((made) => made.seat === seat || (made.clue && made.target === seat));
  return move?.seat === seat ? null : move;
}

export function told(t, { seat, verb, target, clue, slots, card, misfired }) {
  if (clue) {
    const cards = `${listed(slots.map(ordinal))} card${slots.length > 1 ? "s are" : " is"}`;
    const what = slots.length > 1 || clue in COLOURS ? clueName(clue) : `a ${clue}`;
    return `${t.who(seat)} told ${t.who(target, "you")}: the ${cards} ${what}.`;
  }
  return `${t.who(seat)} ${verb}ed a ${cardName(card)}${misfired ? ", which did not fit and cost a life" : ""}.`;
}

export function aside(t) {
  const { discards, moves } = t.scene;
  const row = (colour) =>
    h(
      "li",
      shape(colour),
      spoken(COLOURS[colour].name),
      discards
        .filter((card) => card[0] === colour)
        .map(([, rank]) => h(`span.lost.${COLOURS[colour].name}`, rank)),
    );
  return [
    h("h2.label", "Discards"),
    h("ul.discards", Object.keys(COLOURS).map(row)),
    moveList(moves.map((move) => told(t, move))),
  ];
}
