// Choosing the roles of a table.

import { h, icon } from "../dom.js";
import { counted, listed } from "../words.js";
import { ABOUT, roleName } from "./roles.js";

const GOOD = ["merlin", "percival"];

export const firstRoles = (options) => new Map(options.avalon.presets).get("Classic");

// The good roles, and as many of the evil ones as there are evil seats.
export function rolesThatFit({ avalon }, players, roles) {
  const evil = avalon.evil_roles.filter((role) => roles.includes(role));
  return [
    ...GOOD.filter((role) => roles.includes(role)),
    ...evil.slice(0, avalon.evil_seats[players]),
  ];
}

export function roleSettings(options, { players, roles }, choose) {
  const { presets, evil_roles: evilRoles, evil_seats: evilSeats } = options.avalon;
  const fits = (wanted) => rolesThatFit(options, players, wanted).length === wanted.length;
  const evil = roles.filter((role) => evilRoles.includes(role)).length;

  function preset([name, wanted]) {
    const isChosen = wanted.length === roles.length && wanted.every((role) => roles.includes(role));
    return (
      fits(wanted) &&
      h("button.chip", { "aria-pressed": isChosen, onclick: () => choose(wanted) }, name)
    );
  }

  function card(role) {
    const checked = roles.includes(role);
    const next = checked ? roles.filter((other) => other !== role) : [...roles, role];
    const lacksShooter =
      next.includes("merlin") && !next.some((other) => evilRoles.includes(other));
    const onchange = () =>
      choose(rolesThatFit(options, players, lacksShooter ? [...next, "assassin"] : next));
    return h(
      `label.special.${GOOD.includes(role) ? "good" : "evil"}`,
      { title: ABOUT[role] },
      h("input", { type: "checkbox", checked, disabled: !fits(next), onchange }),
      icon(role),
      roleName(role),
      h("span.tick", icon("yes")),
    );
  }

  const good = players - evilSeats[players];
  const others = Object.entries({
    servant: good - (roles.length - evil),
    minion: evilSeats[players] - evil,
  });
  const plain = listed(
    others.filter(([, count]) => count).map(([role, count]) => counted(count, role)),
  );
  return h(
    "fieldset.field",
    h("legend", "Roles"),
    h(".row", presets.map(preset)),
    h(".specials", [...GOOD, ...evilRoles].map(card)),
    h("small", `${good} good against ${evilSeats[players]} evil, with ${plain}.`),
  );
}
