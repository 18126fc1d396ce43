/** @import {Frame, Setting} from "./types.js" */
import { drawFloor } from "./floor.js";
import { byId, setText, showPanels } from "./panels.js";
import { Pen } from "./pen.js";
import { Playback } from "./playback.js";
import { drawRing } from "./ring.js";
import { drawRoad } from "./road.js";

const scene = /** @type {HTMLCanvasElement} */ (byId("scene"));
const ring = /** @type {HTMLCanvasElement} */ (byId("ring"));
const loss = /** @type {HTMLInputElement} */ (byId("loss"));

let playback = new Playback();
/** @type {Setting | undefined} */
let setting;
/** @type {Frame | undefined} */
let latest;
/** The unit that the controls act on. */
let chosen = 0;
/** @type {[number, number][]} */
let places = [];

function connect() {
  const source = new EventSource("frames");
  source.addEventListener("setting", (event) => {
    const { title, sim, floor } = (setting = /** @type {Setting} */ (JSON.parse(event.data)));
    playback = new Playback();
    latest = undefined;
    document.body.className = byId("stage").dataset.scene = floor ? "floor" : "road";
    if (floor) scene.style.setProperty("--aspect", String(floor.length / floor[0].length));
    setText(byId("title"), title);
    setText(byId("ground"), sim ? "Simulated 802.11p radio, paced to real time" : "Real UDP sockets on loopback, and real disks");
  });
  source.addEventListener("frame", (event) => {
    const frame = /** @type {Frame} */ (JSON.parse(event.data));
    if (!latest) chosen = frame.units.length >> 1;
    if (frame.loss !== latest?.loss) loss.valueAsNumber = frame.loss * 100;
    playback.add((latest = frame));
    refresh();
  });
  source.onerror = () => {
    source.close();
    document.body.classList.add("lost");
    setText(byId("ground"), "The demo has stopped, or has too many pages open. Trying again…");
    setTimeout(connect, 2000);
  };
}

/** @param {number} i */
function choose(i) {
  chosen = i;
  refresh();
}

function refresh() {
  if (!latest) return;
  showPanels(latest, chosen, choose);
  const { name, mode } = latest.units[chosen];
  /** @type {(id: string, label: string, enabled: boolean) => void} */
  const offer = (id, label, enabled) => {
    setText(byId(id), label);
    byId(id).toggleAttribute("disabled", !enabled);
  };
  byId("brake").hidden = latest.braking === null;
  offer("brake", latest.braking ? "Drive on" : "Emergency stop", true);
  offer("cut", `Cut off ${name}`, true);
  offer("split", `Split at ${name}`, chosen > 0);
  offer("kill", `Kill ${name}`, mode !== "down");
  offer("restart", `Restart ${name}`, mode === "down");
  setText(byId("loss-now"), `${Math.round(latest.loss * 100)}%`);
}

/** @param {{do: string, unit?: string, loss?: number}} control */
async function send(control) {
  try {
    const answer = await fetch("control", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(control) });
    setText(byId("refusal"), await answer.text());
  } catch {
    setText(byId("refusal"), "The demo does not answer.");
  }
}

for (const id of ["cut", "split", "kill", "restart", "heal"]) {
  byId(id).onclick = () => send({ do: id, unit: latest?.units[chosen].name });
}
byId("brake").onclick = () => send({ do: latest?.braking ? "drive" : "brake" });
loss.onchange = () => send({ do: "loss", loss: loss.valueAsNumber / 100 });
scene.onclick = (event) => {
  const distances = places.map(([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY));
  const least = Math.min(...distances);
  if (least < 40) choose(distances.indexOf(least));
};

let drawn = 0;
/** @param {number} time */
function draw(time) {
  requestAnimationFrame(draw);
  const now = playback.advance(time - drawn);
  drawn = time;
  if (!now) return;
  const pen = new Pen(scene);
  places = setting?.floor ? drawFloor(pen, setting.floor, now, chosen) : drawRoad(pen, now, chosen);
  drawRing(new Pen(ring), now);
}

connect();
requestAnimationFrame(draw);
