// The lobby: the link to share, the seats, and the button that deals.

import { h, icon } from "./dom.js";
import { pastGames } from "./menus.js";
import { occupant } from "./nameplate.js";
import { settings } from "./settings.js";
import { dots, nameField } from "./widgets.js";
import { counted } from "./words.js";

const hostOf = (t) => t.view.seats.findIndex((seat) => seat.host);

export function lobby(t) {
  return h(
    "main.lobby",
    { key: "lobby" },
    h(
      ".column",
      t.you === null ? joining(t) : invitation(t),
      seating(t),
      pastGames(t, "section.panel"),
    ),
    settings(t),
    t.you !== null && dealing(t),
  );
}

function joining(t) {
  const host = hostOf(t);
  const isFull = t.view.seats.every((seat) => seat.person);
  function onsubmit(event) {
    event.preventDefault();
    t.send("sit", { name: t.local.name });
  }
  return h(
    "form.panel.welcome",
    { onsubmit },
    h(
      "h2",
      host < 0 ? `A table for ${t.game.title}` : `${t.name(host)} invites you to ${t.game.title}`,
    ),
    h("p.soft", isFull ? "Every seat is taken. Ask the host for one, or watch." : t.game.pitch),
    !isFull &&
      h(
        ".row.start",
        nameField(t.options, t.local.name, (name) => t.keep({ name })),
        h("button.primary", "Take a seat"),
      ),
  );
}

function invitation(t) {
  const origin = t.options.for_friends;
  const link = `${origin ?? location.origin}/t/${t.code}`;
  async function copy() {
    document.getElementById("link").select();
    // A page that came over plain HTTP from another machine has no navigator.clipboard.
    const copying = navigator.clipboard?.writeText(link) ?? Promise.reject();
    t.keep({
      isCopied: await copying.then(
        () => true,
        () => document.execCommand("copy"),
      ),
    });
  }
  const advice = origin
    ? "Send this link, or let them scan the code."
    : [
        "The link works only on this computer. To let others in, start the server with ",
        h("code", "--host=0.0.0.0"),
        ".",
      ];
  return h(
    "section.panel.invitation",
    h(
      "",
      h("h2", "Invite your friends"),
      h("p.soft", advice),
      h(
        ".row",
        h("input", {
          id: "link",
          type: "text",
          readonly: true,
          value: link,
          "aria-label": "The table's link",
        }),
        h(
          "button",
          { onclick: copy },
          t.local.isCopied ? [icon("yes"), "Copied"] : [icon("copy"), "Copy"],
        ),
      ),
    ),
    origin &&
      h("img", {
        src: `/t/${t.code}/link.svg`,
        alt: "The link as a QR code",
        width: 132,
        height: 132,
      }),
  );
}

function seating(t) {
  const people = t.view.seats.filter((seat) => seat.person).length;
  const bots = t.view.seats.length - people;
  return h(
    "section.panel",
    h("h2.label", `${counted(people, "person", "people")} and ${counted(bots, "bot")}`),
    h(
      "ol.chairs",
      t.view.seats.map((seat, place) => chair(t, seat, place)),
    ),
  );
}

function chair(t, seat, place) {
  return h(
    "li",
    { is: { free: !seat.person, yours: place === t.you } },
    occupant(t, place, seat.bot && "bot"),
    t.you !== null && chairButton(t, seat, place),
  );
}

function chairButton(t, seat, place) {
  const button = (text, label, onclick) =>
    h("button.quiet", { onclick, "aria-label": label }, text);
  const vacate = () => t.send("vacate", { seat: place });
  if (!seat.person) {
    const move = () => t.send("sit", { name: t.view.seats[t.you].name, seat: place });
    return button("Sit here", `Sit here, in seat ${place + 1}`, move);
  }
  if (place === t.you) return button("Leave", "Leave your seat", vacate);
  return (t.view.manages || seat.away) && button("Remove", `Remove ${seat.name}`, vacate);
}

function dealing(t) {
  const { manages, dealing: isDealing, trouble } = t.view;
  let status = [`Waiting for ${t.name(hostOf(t))} to deal `, dots()];
  if (manages) status = "Deal when your friends have sat down.";
  if (isDealing) status = ["Waking the bots, which can take half a minute the first time ", dots()];
  return h(
    "section.panel.dealing",
    h("p", { role: "status", is: { notice: trouble } }, trouble || status),
    manages && h("button.primary", { disabled: isDealing, onclick: () => t.send("deal") }, "Deal"),
  );
}
