// Keeps the page's settings, and asks the server what they show.

import { Sliders, Switches, element, menu } from "./controls.js";
import { drawn } from "./figures.js";

/**
 * @typedef {object} View
 * @property {import("./controls.js").Knob[]} knobs
 * @property {import("./controls.js").Menu[]} menus
 * @property {string} [problem] Why there is no model. The fields below are then missing.
 * @property {string[]} words
 * @property {string[]} solvers
 * @property {string[]} pending
 * @property {string[]} violations
 * @property {string} table
 * @property {import("./figures.js").Figure[]} figures
 */

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const cases = /** @type {HTMLSelectElement} */ (part("case"));
const fit = /** @type {HTMLInputElement} */ (part("fit"));

const selection = {
  page: Math.floor(Math.random() * 2 ** 48),
  sequence: 0,
  case: 0,
  /** @type {Record<string, number>} */
  knobs: {},
  /** @type {Record<string, string>} */
  menus: {},
  /** @type {string[] | null} */
  solvers: null,
  fit_levels: false,
};

/** @type {Sliders | null} */
let sliders = null;
/** Whether a first, quick answer is on its way. Changes made meanwhile wait for it, so a drag cannot starve the page. */
let asking = false;

/**
 * @param {string} path
 * @param {boolean} wait
 * @returns {Promise<Response | null>} Null where a newer request has replaced this one.
 */
async function post(path, wait) {
  const body = JSON.stringify({ ...selection, wait });
  const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
  if (!response.ok && response.status !== 409) throw new Error(await response.text());
  return response.ok ? response : null;
}

/**
 * @param {string} text
 * @param {boolean} stale Whether the figures no longer show the settings.
 */
function complain(text, stale) {
  Object.assign(part("problem"), { textContent: text.charAt(0).toUpperCase() + text.slice(1), hidden: !text });
  part("results").classList.toggle("stale", stale);
}

/** @param {unknown} error */
function fail(error) {
  complain(error instanceof TypeError ? "tailgauge is no longer running; start `tailgauge explore` again." : String(error), true);
}

/**
 * @param {View} view
 * @param {boolean} current Whether the settings are still those that it shows.
 */
function show(view, current) {
  if (!sliders) part("menus").replaceChildren(...view.menus.map((one) => menu(one, pick)));
  sliders ??= new Sliders(part("knobs"), view.knobs, move);
  if (view.problem) return complain(`${view.problem}.`, true);
  if (current) sliders.show(view.knobs);
  if (current) switches.show((selection.solvers = view.solvers), view.pending);
  complain(view.violations.join("\n"), false);
  part("readout").hidden = true;
  part("figures").replaceChildren(...view.figures.map((figure) => drawn(figure, part("readout"), save)));
  part("table").innerHTML = view.table;
  part("words").textContent = view.words.join("\n");
}

/**
 * @param {boolean} wait
 * @returns {Promise<View | undefined>}
 */
async function look(wait) {
  const { sequence, case: place } = selection;
  const view = /** @type {View | undefined} */ (await (await post("api/view", wait))?.json());
  const current = sequence === selection.sequence;
  if (view && place === selection.case && (current || !wait)) show(view, current);
  return current ? view : undefined;
}

async function refresh() {
  selection.sequence += 1;
  document.body.ariaBusy = "true";
  if (asking) return;
  let view, sequence;
  asking = true;
  try {
    do {
      sequence = selection.sequence;
      view = await look(false);
    } while (sequence !== selection.sequence);
  } finally {
    asking = false;
  }
  while (view?.pending?.length) view = await look(true);
  if (sequence === selection.sequence) document.body.ariaBusy = "false";
}

function changed() {
  refresh().catch(fail);
}

/**
 * @param {string} key
 * @param {number} value
 */
function move(key, value) {
  // Whichever of these two moved last is held while the other follows.
  if (key === "load") delete selection.knobs.capacity;
  if (key === "capacity") delete selection.knobs.load;
  selection.knobs[key] = value;
  changed();
}

/**
 * @param {string} key
 * @param {string} value
 */
function pick(key, value) {
  selection.menus[key] = value;
  // Another question has other solvers.
  selection.solvers = null;
  changed();
}

function reset() {
  Object.assign(selection, { case: Number(cases.value), knobs: {}, menus: {}, solvers: null });
  sliders = null;
  changed();
}

/** @param {string} file */
function save(file) {
  const saved = post(`api/download/${file}`, false).then(async (response) => {
    if (!response) return;
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: `${start.cases[selection.case].name}${file === "case.toml" ? ".toml" : `-${file}`}` }).click();
    URL.revokeObjectURL(href);
  });
  saved.catch(fail);
}

/** @type {{cases: {heading: string, name: string, title: string}[], solvers: import("./controls.js").Solver[]}} */
const start = await (await fetch("api/start")).json();
start.cases.forEach(({ heading, title }, place) => {
  if (heading !== start.cases[place - 1]?.heading) cases.append(element("optgroup", { label: heading }));
  cases.lastElementChild?.append(new Option(title, String(place)));
});
const switches = new Switches(part("solvers"), start.solvers, (chosen) => {
  selection.solvers = chosen;
  changed();
});
cases.addEventListener("change", reset);
part("reset").addEventListener("click", reset);
part("save-case").addEventListener("click", () => save("case.toml"));
fit.addEventListener("change", () => {
  selection.fit_levels = fit.checked;
  changed();
});
reset();
