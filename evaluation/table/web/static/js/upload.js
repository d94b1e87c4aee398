// The page that reviews a game which was played elsewhere.

import { h, icon, render } from "./dom.js";
import { ask } from "./server.js";
import { bar, dots } from "./widgets.js";

const DRAFT = "teamspiel.1.draft";
const WAITING = "Going over the game, which can take a minute the first time ";

export function showUpload(root, options) {
  const form = { text: history.state?.[DRAFT] ?? "", error: "", isSent: false };
  document.title = "Review a game · TeamSpiel";

  function change(changes) {
    Object.assign(form, changes);
    render(root, bar(""), page());
  }

  async function review(content) {
    if (content.size > options.upload_bytes) {
      const most = options.upload_bytes.toLocaleString("en");
      return change({ error: `That is over the limit of ${most} bytes. Send fewer games.` });
    }
    history.replaceState({ [DRAFT]: form.text }, "");
    change({ isSent: true, error: "" });
    try {
      location.assign((await ask("/api/reviews", content)).link);
    } catch (error) {
      form.error = error.message;
    }
    change({ isSent: false });
  }

  async function onchange({ target }) {
    if (target.files[0]) await review(target.files[0]);
    target.value = "";
  }

  function onsubmit(event) {
    event.preventDefault();
    review(new Blob([form.text]));
  }

  const typing = () =>
    h(
      "form.panel",
      { onsubmit },
      h(
        "label.field",
        h("span", "Type in a game of Avalon"),
        h("textarea", {
          rows: 14,
          required: true,
          spellcheck: "false",
          autocapitalize: "off",
          value: form.text,
          oninput: (event) => change({ text: event.target.value }),
        }),
      ),
      form.error && h("p.notice", { role: "alert" }, form.error),
      form.isSent && h("p", { role: "status" }, WAITING, dots()),
      h(
        ".row",
        h("button.primary", { disabled: form.isSent }, icon("chart"), "Review it"),
        h(
          "label.button",
          h("input", { type: "file", disabled: form.isSent, onchange }),
          "Upload a file instead",
        ),
      ),
    );

  const example = () =>
    h(
      "section.panel",
      h("h2.label", "An example"),
      h("pre", options.example),
      h(
        "button",
        { disabled: form.text !== "", onclick: () => change({ text: options.example }) },
        "Start from this",
      ),
    );

  const page = () =>
    h(
      "main.upload",
      h("h1", "Review a game"),
      h(
        "p.lead",
        "See who looked like what, and when. Type in last night's game, or upload a saved one.",
      ),
      h(".columns", typing(), example()),
    );

  change({});
}
