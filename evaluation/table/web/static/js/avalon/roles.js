// The roles in words and pictures, and the card that shows a person theirs.

import { h, icon } from "../dom.js";
import { capital } from "../words.js";

export const ABOUT = {
  servant: "Knows nobody, and must find the evil players by their deeds.",
  merlin: "Sees the evil players, and must not let them notice.",
  percival: "Sees Merlin, but cannot tell him from Morgana.",
  assassin: "Wins for evil after all by naming Merlin.",
  morgana: "Looks like Merlin to Percival.",
  mordred: "Is hidden from Merlin.",
  oberon: "Does not know the other evil players, and they do not know Oberon.",
  minion: "Knows the other evil players, and may fail missions.",
};

export const roleName = (role) => capital(role);
const has = (t, role) => t.scene.cards.some((card) => card.role === role);

// What a person knows of the seats that their role shows them.
export function seenAs(t) {
  if (t.play.private.role !== "percival") return "Evil";
  if (has(t, "merlin") && has(t, "morgana")) return "Merlin?";
  return has(t, "merlin") ? "Merlin" : "Morgana";
}

function knowledge(t) {
  const { role, evil, seen } = t.play.private;
  if (!seen.length) return "You see nobody.";
  if (seenAs(t) === "Merlin?") return `Merlin and Morgana, in some order: ${t.whom(seen)}.`;
  const unseen = evil
    ? has(t, "oberon") && "Oberon"
    : role === "merlin" && has(t, "mordred") && "Mordred";
  return `${evil ? "Also evil" : seenAs(t)}: ${t.whom(seen)}.${unseen ? ` ${unseen} is hidden from you.` : ""}`;
}

// It lies face down until it is tapped, and its back is the same for every role.
export function roleCard(t) {
  if (t.you === null || t.scene.ending) return null;
  const { role, evil } = t.play.private;
  const isUp = Boolean(t.local.isRoleUp);
  const props = {
    onclick: () => t.keep({ isRoleUp: !isUp, hasLooked: true }),
    "aria-expanded": isUp,
  };
  if (!isUp) {
    return h(
      "button.role",
      { ...props, is: { unread: !t.local.hasLooked } },
      h("span.emblem", icon("eye")),
      h("span.words", h("strong", "Your role"), h("span", "Tap to look, when nobody else can.")),
    );
  }
  return h(
    "button.role.up",
    props,
    h("span.emblem", icon(role)),
    h(
      "span.words",
      h("strong", roleName(role), " ", h("small", evil ? "Evil" : "Good")),
      h(
        "span",
        ABOUT[role],
        role === t.scene.shooter && role !== "assassin" && " Names Merlin at the end.",
      ),
      h("b", knowledge(t)),
      h("span.hide", icon("closed-eye"), "Tap to hide"),
    ),
  );
}
