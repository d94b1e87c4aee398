// Avalon in words, and the buttons of each phase. A prompt looks the same for every role, so that
// a neighbour who glances at the screen learns nothing.

import { h, icon } from "../dom.js";
import { capital, counted } from "../words.js";
import { picked, toPick } from "./board.js";
import { ABOUT, roleName } from "./roles.js";

export { board } from "./board.js";
export { roleCard as secret } from "./roles.js";
export { votes as aside } from "./votes.js";

export const title = "Avalon";
export const pitch =
  "Some of you are secretly evil. Send three missions through, if you can tell who.";
export const cover = () =>
  ["merlin", "grail", "assassin"].map((picture) => h("span.plate", icon(picture)));

export function guide(t) {
  const special = t.view.setup.roles;
  const entry = (role) => h("li", icon(role), h("span", h("b", roleName(role)), " ", ABOUT[role]));
  return [
    h(
      "p",
      "Talk freely. Votes are shown when all are in, and of a mission's cards only the number of Fails.",
    ),
    h("ul.guide", [...special, "servant", "minion"].map(entry)),
  ];
}

export function news(t) {
  const last = t.scene.proposals.at(-1);
  if (!last) return `The roles are dealt, and ${t.who(t.scene.leader, "you")} got the crown.`;
  const [yes, no] = [last.approvals.length, t.view.seats.length - last.approvals.length];
  if (!last.approved)
    return [
      h("b.evil", icon("no"), " Rejected"),
      ` with ${yes} for and ${no} against: ${t.whom(last.team)}.`,
    ];
  if (last.fails === null)
    return [h("b.good", icon("yes"), " Approved"), ` with ${yes} for and ${no} against.`];
  const card = (_, place) => {
    const isFail = place >= last.team.length - last.fails;
    return h(
      `span.played.${isFail ? "evil" : "good"}`,
      { style: { "--order": place } },
      icon(isFail ? "minion" : "grail"),
    );
  };
  return [
    h("span.reveal", { key: last.mission }, last.team.map(card)),
    h(
      last.sunk ? "b.evil" : "b.good",
      `Mission ${last.mission + 1} ${last.sunk ? "failed" : "succeeded"}`,
    ),
    last.fails ? ` with ${counted(last.fails, "Fail")}.` : ".",
  ];
}

export const prompt = (t) => ({ proposal, vote, mission, assassination })[t.scene.phase](t);

const lastChance = ({ scene }) =>
  scene.rejections === scene.most_rejections - 1 && "If this team is rejected, evil wins.";

function pickButton(t, words) {
  const seats = picked(t);
  const left = toPick(t) - seats.length;
  const action = t.action(
    (team) => team.length === seats.length && team.every((seat) => seats.includes(seat)),
  );
  return t.moveButton(
    "button.primary",
    action,
    left ? `Tap ${counted(left, "player")}` : `${words} ${t.whom(seats, "yourself")}`,
  );
}

function proposal(t) {
  const { leader, mission: number, missions } = t.scene;
  const task = `a team of ${missions[number].size} for mission ${number + 1}`;
  if (!t.isAsked) return { title: `${t.name(leader)} is choosing ${task}`, text: lastChance(t) };
  return { title: `Choose ${task}`, text: lastChance(t), controls: pickButton(t, "Propose") };
}

function vote(t) {
  const { leader, team } = t.scene;
  const text = `${t.who(leader)} proposed ${t.whom(team, leader === t.you ? "yourself" : "you")}. ${lastChance(t) || ""}`;
  if (!t.isAsked) {
    const { awaited, chosen } = t.play;
    const whom =
      awaited.length > 3 || !awaited.length ? counted(awaited.length, "vote") : t.whom(awaited);
    return { title: `Waiting for ${whom}`, text: chosen ? `Your vote is in. ${text}` : text };
  }
  const button = (kind, picture, word) =>
    t.moveButton(
      `button.choice.${kind}`,
      t.action((choice) => choice === word),
      icon(picture),
      capital(word),
    );
  return {
    title: "Send this team?",
    text,
    controls: [button("good", "yes", "approve"), button("evil", "no", "reject")],
  };
}

function mission(t) {
  const { team, mission: number, missions } = t.scene;
  const needed = missions[number].sunk_by;
  const text = `${capital(t.whom(team))} each play a secret card. ${needed > 1 ? "It takes two Fails to sink" : "One Fail sinks"} it.`;
  if (!t.isAsked) {
    const waiting = "Your card is in. Nobody is told who is still to play.";
    return { title: `Mission ${number + 1} is under way`, text: t.play.chosen ? waiting : text };
  }
  const [succeed, fail] = ["succeed", "fail"].map((word) => t.action((choice) => choice === word));
  const failing = ["button.choice.evil", icon("minion"), "Fail"];
  const explain = {
    onclick: () => t.toast("Good players must play Success."),
    disabled: t.isMoving,
  };
  const controls = [
    t.moveButton("button.choice.good", succeed, icon("grail"), "Success"),
    fail === undefined
      ? h(failing[0], explain, failing.slice(1))
      : t.moveButton(failing[0], fail, failing.slice(1)),
  ];
  return { title: "Play your card", text, controls };
}

function assassination(t) {
  const shooter = t.scene.shooter === "assassin" ? "the Assassin" : roleName(t.scene.shooter);
  const text = `Everybody points, but only ${shooter}'s finger counts. Evil wins if it finds Merlin.`;
  if (!t.isAsked) return { title: "Evil has one last chance", text };
  return { title: "Who is Merlin?", text, controls: pickButton(t, "Point at") };
}

export function verdict(t) {
  const { phase, ending, rejections, most_rejections: most } = t.scene;
  const goodWon = phase === "good_won";
  let text = goodWon ? "Three missions succeeded." : "Three missions failed.";
  if (rejections === most) text = `${most} teams in a row were rejected.`;
  if (ending.target !== null) {
    const merlin = t.who(
      ending.roles.findIndex(({ role }) => role === "merlin"),
      "you",
    );
    text = goodWon
      ? `Evil named ${t.who(ending.target, "you")}, but Merlin was ${merlin}.`
      : `Evil found Merlin: ${merlin}.`;
  }
  const yours =
    t.you === null ? "" : t.play.returns[t.you] > 0 ? ", and so do you!" : ". You lose.";
  return { title: `${goodWon ? "Good" : "Evil"} wins${yours}`, text };
}

export const describe = (t, choice) => (Array.isArray(choice) ? t.whom(choice) : choice);
