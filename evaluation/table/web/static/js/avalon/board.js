// The round table: the players about it, and the missions and rejections on it.

import { h, icon, spoken } from "../dom.js";
import { avatar, dots } from "../widgets.js";
import { roleName, seenAs } from "./roles.js";

// How many seats this person has to pick now.
export const toPick = (t) =>
  t.isAsked && Array.isArray(t.play.choices[0][1]) ? t.play.choices[0][1].length : 0;
export const picked = (t) => t.picks.seats ?? [];

export function board(t) {
  const isPicking = toPick(t) > 0;
  return h(
    ".round-table",
    { is: { crowded: t.view.seats.length > 7 } },
    h(".felt", h(".centre", missions(t), rejections(t))),
    h(
      ".ring",
      {
        role: "group",
        "aria-label": "Players",
        tabindex: isPicking && -1,
        "data-start": isPicking,
      },
      t.seatsFromYou.map((seat, step, all) => player(t, seat, (2 * Math.PI * step) / all.length)),
    ),
  );
}

function missions({ scene }) {
  const token = ({ size, sunk_by: sunkBy }, mission) => {
    const done = scene.proposals.find(
      (proposal) => proposal.mission === mission && proposal.fails !== null,
    );
    const isNow = mission === scene.mission && !scene.ending && scene.phase !== "assassination";
    const result = done && (done.sunk ? "failed" : "succeeded");
    return h(
      "li",
      { key: result, is: { [result]: done, now: isNow }, "aria-current": isNow },
      spoken(`Mission ${mission + 1}: ${result ?? "a team of"}`),
      h("span.token", done ? icon(done.sunk ? "minion" : "grail") : size),
      h(
        "small",
        done ? { "aria-hidden": "true" } : {},
        done ? (done.sunk ? "lost" : "won") : sunkBy > 1 && `${sunkBy} fails`,
      ),
    );
  };
  return [h("h2.label", "Missions"), h("ol.missions", scene.missions.map(token))];
}

function rejections({ scene }) {
  const most = scene.most_rejections;
  const pip = (_, count) =>
    h(
      "i",
      { is: { used: count < scene.rejections, last: count === most - 1 } },
      count < scene.rejections ? icon("no") : count + 1,
    );
  return h(
    ".rejections",
    { role: "img", "aria-label": `${scene.rejections} of ${most} teams rejected` },
    h("", Array.from({ length: most }, pip)),
    h("small", "Rejected teams"),
  );
}

function player(t, place, angle) {
  const { scene } = t;
  const seat = t.view.seats[place];
  const isPicked = picked(t).includes(place);
  const canPick = toPick(t) > 0 && t.action((seats) => seats.includes(place)) !== undefined;
  const isAiming = scene.phase === "assassination";
  const isOnTeam = scene.team.includes(place) || (isPicked && !isAiming);
  const isTarget = scene.ending?.target === place || (isPicked && isAiming);
  const role = scene.ending?.roles[place];
  function onclick() {
    const seats = isPicked ? picked(t).filter((other) => other !== place) : [...picked(t), place];
    t.pick({ seats: seats.slice(-toPick(t)) });
  }
  return h(
    canPick ? "button.seat" : ".seat",
    {
      is: {
        member: isOnTeam,
        target: isTarget,
        away: seat.away && !seat.bot,
        yours: place === t.you,
      },
      style: { "--x": -Math.sin(angle).toFixed(3), "--y": Math.cos(angle).toFixed(3) },
      ...(canPick && { onclick, "aria-pressed": isPicked }),
    },
    h("bdi.name", seat.name),
    h(
      "span.portrait",
      role
        ? h(`span.avatar.revealed.${role.evil ? "evil" : "good"}`, icon(role.role))
        : avatar(seat, place),
      scene.leader === place && !isAiming && !role && badge("leader", "crown", "leader"),
      isOnTeam && badge("member", "shield", "on the team"),
      isTarget && badge("target", "target", "named as Merlin"),
      vote(t, place),
    ),
    tag(t, place, seat),
  );
}

const badge = (kind, picture, words) =>
  h(`span.badge.${kind}`, { key: kind, title: words }, icon(picture), spoken(words));

// Whether a seat has voted, and once all have, how.
function vote({ scene, play }, place) {
  if (scene.phase === "vote") {
    const isAwaited = play.awaited.includes(place);
    return isAwaited
      ? h("span.badge.awaited", dots(), spoken("still to vote"))
      : badge("voted", "ballot", "has voted");
  }
  const last = scene.proposals.at(-1);
  if (!last || last.fails !== null || scene.ending) return null;
  return last.approvals.includes(place)
    ? badge("yes", "yes", "approved")
    : badge("no", "no", "rejected");
}

function tag(t, place, seat) {
  const role = t.scene.ending?.roles[place];
  if (role) return h(`span.tag.${role.evil ? "evil" : "good"}`, roleName(role.role));
  if (t.local.isRoleUp && t.play.private?.seen.includes(place)) {
    return h(`span.tag.${seenAs(t) === "Evil" ? "evil" : "good"}`, seenAs(t));
  }
  if (place === t.you) return h("span.tag", "you");
  return seat.away && !seat.bot && h("span.tag", "away");
}
