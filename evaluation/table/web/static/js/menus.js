// What the bar's buttons open: the rules, and who is at the table.

import { h, icon } from "./dom.js";
import { occupant } from "./nameplate.js";
import { dialog } from "./widgets.js";

export function rulesDialog(t) {
  return dialog(
    "rules",
    `${t.game.title} in brief`,
    t.view.rules.map((rule) => h("p", rule)),
    t.game.guide(t),
  );
}

export function peopleDialog(t) {
  const isOver = t.play.returns !== null;
  function abandon() {
    if (confirm("End this game for everybody, and go back to the lobby?")) t.send("lobby");
  }
  return dialog(
    "people",
    "At this table",
    h(
      "ol.chairs",
      t.view.seats.map((seat, place) => chair(t, seat, place, isOver)),
    ),
    pastGames(t, "section"),
    t.view.manages && !isOver && h("button", { onclick: abandon }, "End this game"),
  );
}

function chair(t, seat, place, isOver) {
  const bot = seat.bot && (seat.person ? "a bot stands in" : `bot (${t.view.agent})`);
  const mayReplace = t.you !== null && (place === t.you || t.view.manages || seat.away);
  const handOver = {
    onclick: () => t.send("vacate", { seat: place }),
    "aria-label": `Let a bot play for ${seat.name}`,
  };
  return h(
    "li",
    occupant(t, place, bot),
    !isOver && !seat.bot && mayReplace && h("button.quiet", handOver, "Let a bot play"),
  );
}

export function reviewLink(t, selector, game, text) {
  return h(
    selector,
    { href: `/t/${t.code}/games/${game}/review`, target: "_blank" },
    icon("chart"),
    text,
  );
}

export function pastGames(t, selector) {
  const links = t.view.finished.map((game) => reviewLink(t, "a.button", game, `Game ${game}`));
  return (
    links.length > 0 && h(selector, h("h2.label", "Reviews of earlier games"), h(".row", links))
  );
}
