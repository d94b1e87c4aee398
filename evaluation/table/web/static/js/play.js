// The frame of every game: its board, and the panel that says what happened and whose move it is.

import { h, icon } from "./dom.js";
import { reviewLink } from "./menus.js";
import { dots } from "./widgets.js";

export function play(t) {
  const { game } = t;
  const isOver = t.play.returns !== null;
  const { title, text, controls } = isOver ? ending(t) : game.prompt(t);
  return h(
    `main.play.${t.view.setup.game}`,
    { key: t.view.games, "data-turn": t.play.turn },
    game.secret?.(t),
    h(".board", game.board(t)),
    h("aside.panel", game.aside(t)),
    h(
      "section.panel.prompt",
      { is: { asked: t.isAsked, over: isOver }, "aria-label": "Now" },
      h(
        "",
        { role: "status", "aria-atomic": "true" },
        h("p.news", game.news(t)),
        h(
          "h2",
          t.isAsked && h("span.flag", "Your move"),
          " ",
          title,
          !t.isAsked && !isOver && dots(),
        ),
        text && h("p.soft", text),
      ),
      h(".controls", { key: t.play.turn, tabindex: -1, "data-start": true }, controls),
      h(".extras", t.view.setup.hints && t.isAsked && hint(t), !isOver && standIns(t)),
      t.view.trouble && h("p.notice", { role: "alert" }, t.view.trouble),
    ),
  );
}

function ending(t) {
  const { manages, dealing, games } = t.view;
  const order = (type) => ({ onclick: () => t.send(type), disabled: dealing });
  const record = { href: `/t/${t.code}/games/${games}/record`, download: "" };
  const next =
    t.you === null
      ? "To get a seat, ask the host to tap “Change the table”."
      : "The host can deal a rematch.";
  const controls = h(
    ".row",
    manages && h("button.primary", order("deal"), icon("again"), "Rematch"),
    reviewLink(t, manages ? "a.button" : "a.button.primary", games, "Review"),
    manages && h("button.quiet", order("lobby"), "Change the table"),
    h("a.button.quiet", record, "Save the record"),
    !manages && h("small.soft.wide", next),
  );
  return { ...t.game.verdict(t), controls };
}

function hint(t) {
  const { hint: advice, choices, turn } = t.play;
  if (advice === undefined) {
    return h("button.quiet", { onclick: () => t.send("hint", { turn }) }, icon("bulb"), "Hint");
  }
  const words = ([action, chance]) => {
    const move = t.game.describe(t, new Map(choices).get(action));
    return chance === null ? move : `${move} (${Math.round(100 * chance)}%)`;
  };
  let text = ["Thinking ", dots()];
  if (advice)
    text = advice.length
      ? `A bot would choose: ${advice.map(words).join("; ")}`
      : "There is no advice for this move.";
  return h("p.hint", { role: "status" }, icon("bulb"), h("span", text));
}

// Offers a bot for whoever has left. Whether they have already chosen may be a secret.
function standIns(t) {
  if (t.you === null) {
    const advice = t.view.seats.some((seat) => seat.away)
      ? "If you have a seat, open the link in the browser in which you took it."
      : "You can ask for a seat after this game.";
    return h("small.soft", `You are watching. ${advice}`);
  }
  if (t.view.seats[t.you].bot) {
    return h(
      "p.offer",
      "A bot is playing for you.",
      h("button", { onclick: () => t.send("take_back") }, "Take my seat back"),
    );
  }
  const offer = (seat) =>
    h(
      "p.offer",
      `${t.name(seat)} is away.`,
      h("button", { onclick: () => t.send("vacate", { seat }) }, "Let a bot play"),
    );
  const isGone = (seat) => t.view.seats[seat].away && !t.view.seats[seat].bot;
  return (t.play.awaited ?? t.play.asked).filter(isGone).slice(0, 1).map(offer);
}
