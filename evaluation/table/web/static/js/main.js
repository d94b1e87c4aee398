// Chooses the page by its address.

import { render } from "./dom.js";
import { showHome } from "./home.js";
import { ask } from "./server.js";
import { showTable } from "./table.js";
import { showUpload } from "./upload.js";
import { deadEnd } from "./widgets.js";

const root = document.getElementById("app");
const [, page, code] = location.pathname.split("/");
const show = { t: showTable, review: showUpload }[page] ?? showHome;

ask("/api/options").then(
  (options) => show(root, options, code),
  (error) => render(root, deadEnd(error.message)),
);
