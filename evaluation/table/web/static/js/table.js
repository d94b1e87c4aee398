// A table's page: it keeps the latest view from the server, and draws the lobby or the game.

import { h, render } from "./dom.js";
import { GAMES } from "./games.js";
import { lobby } from "./lobby.js";
import { lastName, rememberSeat } from "./memory.js";
import { peopleDialog, rulesDialog } from "./menus.js";
import { play } from "./play.js";
import { connect } from "./server.js";
import { bar, deadEnd, dots, opener } from "./widgets.js";
import { isolated, listed } from "./words.js";

const TOAST_MS = 6000;

// All that the drawing functions are given.
class Table {
  view = null;
  // What the person has picked for this turn, and what they keep from turn to turn.
  picks = {};
  local = { name: lastName() };
  // The setup that was last asked for, until the server has it, so that quick taps add up.
  wanted = null;
  isLost = false;
  isMoving = false;

  constructor(root, options, code) {
    Object.assign(this, { root, options, code });
    this.post = connect(code, {
      onmessage: (message) => this.receive(message),
      onlost: () => this.change({ isLost: true, isMoving: false, wanted: null }),
    });
  }

  get game() {
    return GAMES[this.view.setup.game];
  }
  get setup() {
    return this.wanted ?? this.view.setup;
  }
  get you() {
    return this.view.you;
  }
  get play() {
    return this.view.play;
  }
  get scene() {
    return this.play.public;
  }
  get isAsked() {
    return this.play?.choices.length > 0;
  }

  name(seat) {
    return isolated(this.view.seats[seat].name);
  }
  who(seat, you = "You") {
    return seat === this.you ? you : this.name(seat);
  }
  whom(seats, you = "you") {
    return listed(seats.map((seat) => this.who(seat, you)));
  }

  // Every seat, from this person's own round the table.
  get seatsFromYou() {
    return this.view.seats.map((_, step, all) => ((this.you ?? 0) + step) % all.length);
  }

  // The action of the first of this seat's choices that passes a test.
  action(test) {
    return this.play.choices.find(([, choice]) => test(choice))?.[0];
  }

  send(type, fields) {
    const isSent = this.post({ type, ...fields });
    if (!isSent) this.toast("The connection is down, so that was not sent.");
    return isSent;
  }

  // A button that makes a move, and is off if there is no such action. The second half of a double
  // click is passed over, since it would land on the next turn's button.
  moveButton(selector, action, ...content) {
    const onclick = ({ detail: clicks }) => {
      if (clicks > 1) return;
      this.change({ isMoving: this.send("move", { turn: this.play.turn, action }) });
    };
    return h(selector, { onclick, disabled: action === undefined || this.isMoving }, content);
  }

  configure(changes) {
    const setup = { ...this.setup, ...changes };
    const isNews = JSON.stringify(setup) !== JSON.stringify(this.setup);
    if (isNews) this.change({ wanted: this.send("configure", { setup }) ? setup : null });
  }

  pick(changes) {
    this.change({ picks: { ...this.picks, ...changes } });
  }
  keep(changes) {
    this.change({ local: { ...this.local, ...changes } });
  }

  toast(text) {
    clearTimeout(this.toastTimer);
    this.toastTimer = setTimeout(() => this.change({ toastText: "" }), TOAST_MS);
    this.change({ toastText: text });
  }

  receive(message) {
    if (message.type === "view") this.show(message);
    if (message.type === "seated")
      rememberSeat(this.code, { token: message.token }, this.local.name);
    if (message.type === "closed") this.change({ dismissal: message.text });
    if (message.type === "refused") {
      Object.assign(this, { isMoving: false, wanted: null });
      this.toast(message.text);
    }
  }

  show(view) {
    const before = this.view;
    const isNewTurn = view.play?.turn !== before?.play?.turn;
    if (isNewTurn) this.picks = {};
    if (JSON.stringify(view.setup) === JSON.stringify(this.wanted)) this.wanted = null;
    if (isNewTurn || !view.play?.choices.length) this.isMoving = false;
    if (view.games !== before?.games) this.local = { name: this.local.name };
    if (view.you !== null && (view.you !== before?.you || view.setup.game !== before.setup.game)) {
      rememberSeat(this.code, { game: view.setup.game });
    }
    this.change({ view, isLost: false });
    if (!view.play !== !before?.play || view.games !== before?.games) scrollTo(0, 0);
    // The keyboard goes on from where the next choice is made, unless it is busy elsewhere.
    const isBusy = document.activeElement.closest("dialog, input, select");
    if (isNewTurn && !isBusy && (this.isAsked || view.play?.returns)) {
      this.root.querySelector("[data-start]")?.focus({ preventScroll: true });
    }
  }

  change(changes) {
    Object.assign(this, changes);
    if (this.dismissal) return render(this.root, deadEnd(this.dismissal));
    if (this.view)
      document.title = `${this.isAsked ? "Your move · " : ""}${this.game.title} · TeamSpiel`;
    const tools = [
      opener("rules", "book", "Rules"),
      this.view?.play && opener("people", "people", "Table"),
    ];
    render(
      this.root,
      this.view && [
        bar(this.game.title, tools),
        this.play ? play(this) : lobby(this),
        rulesDialog(this),
        this.play && peopleDialog(this),
      ],
      h(
        ".toasts",
        { role: "alert" },
        this.isLost &&
          h("p.toast", "The connection is lost, and your seat is kept. Trying again ", dots()),
        this.toastText && h("p.toast", this.toastText),
      ),
    );
  }
}

export const showTable = (root, options, code) => new Table(root, options, code);
