// The parts of the page that are text. All of it goes in as text nodes, never as markup.

/** @import {Decision, Frame} from "./types.js" */
import { colour } from "./pen.js";
import { SLOWDOWN } from "./ring.js";

/** Past this many peers, a decision counts those that have it, and names only those that are missing. */
const NAMED = 12;

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function make(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

/**
 * Leaves equal text alone: replacing it under the pointer would swallow a click.
 * @type {(node: Element, text: string) => void}
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @type {Map<string, string>} */
const shown = new Map();

/** @type {<T>(id: string, items: T[], render: (item: T) => HTMLElement) => void} */
function fill(id, items, render) {
  const key = JSON.stringify(items);
  if (shown.get(id) !== key) byId(id).replaceChildren(...items.map(render));
  shown.set(id, key);
}

/** @type {(frame: Frame, chosen: number, choose: (i: number) => void) => void} */
export function showPanels({ facts, decisions, units, ring }, chosen, choose) {
  const all = [...facts, { label: "Log entries", value: String(ring.index) }];
  fill("facts", all, (f) => make("div", "", make("dt", "", f.label), make("dd", "", f.value)));
  fill("decisions", decisions, decisionRow);
  fill("units", units.map((u, i) => ({ name: u.name, i })), ({ name, i }) => {
    const button = make("button", "", make("b", "", name), make("span", ""));
    button.onclick = () => choose(i);
    return button;
  });
  units.forEach((unit, i) => {
    const button = /** @type {HTMLElement} */ (byId("units").children[i]);
    setText(button.children[1], unit.mode);
    button.style.setProperty("--mode", colour(unit.mode));
    button.style.order = String(byId("stage").dataset.scene === "road" ? -i : i);
    button.classList.toggle("cut", unit.side !== 0);
    button.ariaPressed = String(i === chosen);
  });
  setText(byId("viewer"), `as ${ring.viewer} ${ring.current ? "sees" : "last saw"} it`);
  setText(byId("pace"), `Passed every ${ring.turn} ms; drawn ${SLOWDOWN} times slower.`);
}

/** @param {Decision} d */
function decisionRow(d) {
  const bar = make("span", "bar");
  bar.style.setProperty("--share", `${Math.min((100 * d.delay) / d.tau1, 100)}%`);
  const figure = make("span", "figure", `${d.delay.toFixed(0)} / ${d.tau1.toFixed(0)} ms`);
  return make("li", d.notable ? "row notable" : "row",
    make("span", "index", `#${d.index}`),
    make("span", "what", make("i", "", d.source), make("b", "", d.text)),
    make("span", d.delay > d.tau1 ? "delay late" : "delay", bar, figure),
    peers(d));
}

/** @param {Decision} d */
function peers({ committed, missing }) {
  const total = committed.length + missing.length;
  const badges = (total > NAMED ? missing.slice(0, 5) : [...committed, ...missing])
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .map((name) => make("span", missing.includes(name) ? "missing" : "", name));
  if (total > NAMED) badges.unshift(make("span", "", `${committed.length} of ${total}`));
  const node = make("span", "peers", ...badges);
  node.title = `Committed: ${committed.join(" ")}\nNo evidence yet: ${missing.join(" ") || "none"}`;
  return node;
}
