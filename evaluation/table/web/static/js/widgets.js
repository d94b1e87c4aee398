// Pieces that several pages share.

import { h, icon } from "./dom.js";

export function bar(title, ...tools) {
  const logo = h("img", { src: "/static/logo.svg", alt: "", width: 28, height: 28 });
  return h(
    "header.bar",
    h(
      "a.brand",
      { href: "/", "aria-label": "TeamSpiel's start page" },
      logo,
      h("span", "TeamSpiel"),
    ),
    title && h("h1", title),
    h("nav", tools),
  );
}

export function deadEnd(text) {
  return h(
    "main.alone",
    h("img", { src: "/static/logo.svg", alt: "", width: 56, height: 56 }),
    h("h1", "The table is out of reach"),
    h("p", { role: "alert" }, text),
    h(
      ".row",
      h("button", { onclick: () => location.reload() }, "Try again"),
      h("a.button.primary", { href: "/" }, "Start a new table"),
    ),
  );
}

export function nameField(options, value, oninput) {
  const limits = { required: true, maxlength: options.most_letters, autocomplete: "nickname" };
  return h(
    "label.field",
    h("span", "Your name"),
    h("input", { type: "text", value, oninput: (event) => oninput(event.target.value), ...limits }),
  );
}

// Radio buttons that look like one bar. Each choice is [value, label].
export function segments(legend, choices, chosen, choose) {
  const segment = ([value, label]) =>
    h(
      "label",
      h("input", {
        type: "radio",
        name: legend,
        checked: value === chosen,
        onchange: () => choose(value),
      }),
      h("span", label),
    );
  return h("fieldset.field", h("legend", legend), h(".segments", choices.map(segment)));
}

export function avatar({ name, bot }, seat) {
  const style = { "--hue": (seat * 137 + 205) % 360 };
  const face = bot ? icon("bot") : [...name][0].toUpperCase();
  return h("span.avatar", { is: { bot }, style, "aria-hidden": "true" }, face);
}

export const dots = () => h("span.dots", { "aria-hidden": "true" }, h("i"), h("i"), h("i"));

export function dialog(id, title, ...content) {
  const close = () => document.getElementById(id).close();
  const onclick = (event) => event.target.id === id && close();
  return h(
    "dialog",
    { id, "aria-label": title, onclick },
    h(
      ".sheet",
      h(
        "header",
        h("h2", title),
        h("button.quiet", { "aria-label": "Close", onclick: close }, icon("no")),
      ),
      content,
    ),
  );
}

export function opener(id, picture, label) {
  const onclick = () => document.getElementById(id).showModal();
  return h("button.quiet", { onclick }, icon(picture), h("span", label));
}
