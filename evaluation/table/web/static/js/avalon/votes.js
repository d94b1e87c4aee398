// The grid of every proposal and vote.

import { h, icon, spoken } from "../dom.js";
import { counted } from "../words.js";

export function votes(t) {
  const { proposals, missions } = t.scene;
  const head = h(
    "tr",
    h("td"),
    t.view.seats.map(({ name }) => h("th", { scope: "col" }, h("bdi", name))),
  );
  const groups = missions.map((_, mission) =>
    proposals.filter((proposal) => proposal.mission === mission),
  );
  const sample = (kind, picture, words) =>
    h("span", h(`span.vote.${kind}`, picture && icon(picture)), words);
  return [
    h("h2.label", "Votes"),
    proposals.length === 0 && h("p.soft", "Every proposal and vote will be noted here."),
    proposals.length > 0 && [
      h(
        "table.votes",
        h("thead", head),
        groups.filter((group) => group.length).map((group) => rows(t, group)),
      ),
      h(
        "p.key",
        sample("yes", "yes", "approved"),
        sample("no", "no", "rejected"),
        sample("member", null, "on the team"),
        sample("leader", "crown", "leader"),
      ),
    ],
  ];
}

function rows(t, group) {
  const { mission, fails, sunk } = group.at(-1);
  const saboteurs = t.scene.ending?.saboteurs[mission] ?? [];
  let result = "";
  if (fails !== null)
    result = ` ${sunk ? "failed" : "succeeded"}${fails ? `, ${counted(fails, "Fail")}` : ""}`;
  if (saboteurs.length) result += ` by ${t.whom(saboteurs)}`;
  const heading = {
    scope: "rowgroup",
    colspan: t.view.seats.length + 1,
    is: { evil: sunk, good: result && !sunk },
  };
  return h(
    "tbody",
    h("tr", h("th.mission", heading, `Mission ${mission + 1}${result}`)),
    group.map((proposal) =>
      h(
        "tr",
        h(
          "th",
          { scope: "row" },
          `${proposal.approvals.length}–${t.view.seats.length - proposal.approvals.length}`,
        ),
        t.view.seats.map((_, seat) => cell(proposal, seat)),
      ),
    ),
  );
}

function cell({ approvals, team, leader }, seat) {
  const [approves, member, leads] = [
    approvals.includes(seat),
    team.includes(seat),
    leader === seat,
  ];
  const words = [approves ? "approved" : "rejected", member && "on the team", leads && "leader"];
  return h(
    "td",
    h(
      `span.vote.${approves ? "yes" : "no"}`,
      { is: { member } },
      icon(approves ? "yes" : "no"),
      leads && h("span.crown", icon("crown")),
      spoken(words.filter(Boolean).join(", ")),
    ),
  );
}
