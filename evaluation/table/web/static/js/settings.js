// The host's choices. Everybody sees them, and the host can change them.

import { firstRoles, roleSettings, rolesThatFit } from "./avalon/settings.js";
import { h } from "./dom.js";
import { GAMES } from "./games.js";
import { segments } from "./widgets.js";
import { capital } from "./words.js";

export function firstSetup(game, options, people = 1) {
  const sizes = options.games[game].sizes;
  const players = sizes.find((size) => size >= people) ?? sizes.at(-1);
  return { game, players, roles: game === "avalon" ? firstRoles(options) : [], bots: "" };
}

export function settings(t) {
  const { setup } = t;
  const { seats, manages } = t.view;
  const { sizes } = t.options.games[setup.game];
  const set = (changes) => t.configure(changes);
  const people = seats.filter((seat) => seat.person).length;
  const titles = Object.entries(GAMES).map(([game, { title }]) => [game, title]);
  const resize = (players) =>
    set({
      players,
      roles: setup.game === "avalon" ? rolesThatFit(t.options, players, setup.roles) : [],
    });
  const paces = ["relaxed", "normal", "brisk"].map((pace) => [pace, capital(pace)]);
  return h(
    "fieldset.panel.settings",
    { disabled: !manages, "aria-label": "Settings" },
    !manages && h("p.soft", "The host chooses these."),
    segments("Game", titles, setup.game, (game) => set(firstSetup(game, t.options, people))),
    sizes.length > 1 &&
      segments(
        "Seats",
        sizes.map((size) => [size, size]),
        setup.players,
        resize,
      ),
    setup.game === "avalon" &&
      h(
        "",
        roleSettings(t.options, setup, (roles) => set({ roles })),
      ),
    bots(t, set),
    h(
      ".pair",
      segments("The bots' pace", paces, setup.pace, (pace) => set({ pace })),
      segments(
        "Hints",
        [
          [false, "Off"],
          [true, "On"],
        ],
        setup.hints,
        (hints) => set({ hints }),
      ),
    ),
  );
}

function bots(t, set) {
  const { setup } = t;
  const { agent } = t.view;
  const menu = t.options.games[setup.game].bots;
  const option = (value, text) => h("option", { value, selected: value === setup.bots }, text);
  const isLastResort = !setup.bots && agent === "random";
  return h(
    "label.field",
    h("span", "Bots"),
    h(
      "select",
      { onchange: (event) => set({ bots: event.target.value }) },
      option("", `Recommended${!setup.bots && agent ? ` (${agent})` : ""}`),
      Object.keys(menu).map((name) => option(name, name)),
    ),
    h(
      "small",
      isLastResort
        ? "These bots move at random. Fill every seat with people if you can."
        : (menu[setup.bots || agent] ?? "The best teammates for people at this table."),
    ),
  );
}
