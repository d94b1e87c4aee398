// The start page: choose a game, and open a table.

import { h, icon, render } from "./dom.js";
import { GAMES } from "./games.js";
import { lastName, rememberSeat, seats } from "./memory.js";
import { ask } from "./server.js";
import { firstSetup } from "./settings.js";
import { bar, nameField } from "./widgets.js";

const RECENT_TABLES = 4;
const WHEN = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function showHome(root, options) {
  const form = { game: "avalon", name: lastName(), error: "", isSent: false };

  function change(changes) {
    Object.assign(form, changes);
    render(
      root,
      bar("", h("a.button.quiet", { href: "/review" }, icon("chart"), "Review a game")),
      page(),
    );
  }

  async function open(event) {
    event.preventDefault();
    change({ isSent: true, error: "" });
    try {
      const request = { name: form.name, setup: firstSetup(form.game, options) };
      const { code, token } = await ask("/api/tables", JSON.stringify(request));
      rememberSeat(code, { token, game: form.game }, form.name);
      location.assign(`/t/${code}`);
    } catch (error) {
      form.error = error.message;
    }
    change({ isSent: false });
  }

  function box([game, { title, pitch, cover }]) {
    const sizes = options.games[game].sizes;
    const players = sizes.length > 1 ? `${sizes[0]} to ${sizes.at(-1)}` : sizes[0];
    return h(
      `label.box.${game}`,
      h("input", {
        type: "radio",
        name: "game",
        checked: form.game === game,
        onchange: () => change({ game }),
      }),
      h("span.cover", { "aria-hidden": "true" }, cover()),
      h("span.about", h("strong", title), h("small", `${players} seats`), h("span", pitch)),
      h("span.tick", icon("yes")),
    );
  }

  const page = () =>
    h(
      "main.home",
      h("h1", "Who is on your side?"),
      h("p.lead", "Pick a game and send your friends the link. Bots take the empty seats."),
      h(
        "form",
        { onsubmit: open },
        h("fieldset.boxes", { "aria-label": "Game" }, Object.entries(GAMES).map(box)),
        h(
          ".row.start",
          nameField(options, form.name, (name) => change({ name })),
          h("button.primary", { disabled: form.isSent }, "Open a table"),
        ),
        form.error && h("p.notice", { role: "alert" }, form.error),
      ),
      recent(),
    );

  change({});
}

function recent() {
  const tables = seats()
    .filter(({ game }) => game in GAMES)
    .slice(0, RECENT_TABLES);
  const link = ({ code, game, at }) =>
    h("a.button", { href: `/t/${code}` }, GAMES[game].title, h("small", WHEN.format(at)));
  return (
    tables.length > 0 &&
    h("section.recent", h("h2.label", "Back to your tables"), h(".row", tables.map(link)))
  );
}
