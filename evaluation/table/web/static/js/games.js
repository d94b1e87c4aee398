// The games that can be drawn. Besides its title, each has these functions of a table:
//
//   board, aside   the middle of the page, and the history beside it
//   secret         optionally, what only this seat knows
//   news           what has just happened
//   prompt         { title, text, controls } for this seat's move, or for the wait
//   verdict        { title, text } once the game is over
//   describe       one of the seat's choices in words, for a hint
//   guide          what the rules in brief leave out

import * as avalon from "./avalon/game.js";
import * as hanabi from "./hanabi/game.js";
import * as red10 from "./red10/game.js";

export const GAMES = { avalon, red10, hanabi };
