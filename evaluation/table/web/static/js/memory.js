// What this browser remembers: its person's name, and the token of each seat that it holds.

const KEY = "teamspiel.1";
const MOST_SEATS = 100;
let unsaved = { name: "", seats: [] };

function read() {
  try {
    return JSON.parse(localStorage.getItem(KEY)) ?? unsaved;
  } catch {
    return unsaved;
  }
}

function write(changes) {
  unsaved = { ...read(), ...changes };
  try {
    localStorage.setItem(KEY, JSON.stringify(unsaved));
  } catch {
    // With storage switched off, a seat lasts as long as the page.
  }
}

export const lastName = () => read().name;
export const seats = () => read().seats;
export const tokenFor = (code) => seats().find((seat) => seat.code === code)?.token ?? "";

export function rememberSeat(code, changes, name = lastName()) {
  const seat = { ...seats().find((held) => held.code === code), ...changes, code, at: Date.now() };
  const others = seats().filter((held) => held.code !== code);
  write({ name, seats: [seat, ...others].slice(0, MOST_SEATS) });
}
