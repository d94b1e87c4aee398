// Talks to the server: single requests, and a table's connection, which mends itself.

import { tokenFor } from "./memory.js";

const PING_MS = 15000;
const ANSWER_MS = 10000;
const LONGEST_PAUSE_MS = 3000;

// Returns the answer, or throws an error whose message is for the person.
export async function ask(path, body) {
  const response = await fetch(path, body === undefined ? {} : { method: "POST", body }).catch(
    () => {
      throw new Error("The server does not answer. Is it still running?");
    },
  );
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.text ?? "The server is busy. Try again in a moment.");
  return answer;
}

// Returns a function that sends a message, and tells whether it could.
export function connect(code, { onmessage, onlost }) {
  let socket, token, silence, pause, isDismissed;

  function open() {
    socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/t/${code}/socket`);
    socket.onopen = () => {
      token = tokenFor(code);
      send({ type: "hello", token });
    };
    socket.onclose = lose;
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      silence = clearTimeout(silence);
      pause = 0;
      token = message.token ?? token;
      isDismissed = message.type === "closed";
      onmessage(message);
    };
    silence = setTimeout(lose, 3 * ANSWER_MS);
  }

  function lose() {
    silence = clearTimeout(silence);
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    if (isDismissed) return;
    onlost();
    pause = Math.min(2 * pause || 250, LONGEST_PAUSE_MS);
    setTimeout(open, pause);
  }

  function send(message) {
    if (socket.readyState !== WebSocket.OPEN) return false;
    socket.send(JSON.stringify(message));
    return true;
  }

  function ping() {
    if (!silence && send({ type: "ping" })) silence = setTimeout(lose, ANSWER_MS);
  }

  open();
  setInterval(ping, PING_MS);
  document.addEventListener("visibilitychange", ping);
  // A browser has one seat at a table, so this tab follows when another sits down.
  addEventListener("storage", () => {
    if (socket.readyState === WebSocket.OPEN && tokenFor(code) !== token) lose();
  });
  return send;
}
