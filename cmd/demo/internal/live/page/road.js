/** @import {Moment} from "./types.js" */
/** @import {Pen} from "./pen.js" */
import { colour } from "./pen.js";

/** The camera has room for gaps of this many metres, and backs off when they are longer. */
const USUAL_GAP = 21;

/**
 * Draws the platoon from above, heading right. Gaps are to one scale; vehicles are enlarged.
 * @param {Pen} pen
 * @param {Moment} now
 * @param {number} chosen
 * @returns {[number, number][]} where each vehicle was drawn
 */
export function drawRoad(pen, now, chosen) {
  const { bodies, units } = now, n = bodies.length;
  const length = Math.min(58, pen.width / n / 2), y = pen.height * 0.56, lane = pen.height * 0.17;
  const gaps = bodies.reduce((sum, b) => sum + Math.max(b.gap, 0), 0);
  const scale = (pen.width * 0.92 - n * length) / Math.max(gaps, USUAL_GAP * (n - 1));
  const roomy = pen.width / n > 90;
  drawTarmac(pen, y, lane, bodies[0].x);

  let x = (pen.width + gaps * scale + n * length) / 2 + length / 2;
  const xs = bodies.map((b) => (x -= length + Math.max(b.gap, 0) * scale));
  bodies.forEach((body, i) => {
    const x = xs[i], tint = colour(units[i].mode);
    if (i > 0) {
      const from = x + length / 2, to = xs[i - 1] - length / 2;
      if (!body.cooperative) drawRadar(pen, from, to, y, length / 3);
      if (roomy && to - from > 34) pen.text(`${body.gap.toFixed(0)} m`, (from + to) / 2, y, colour("text"), 11);
      drawLink(pen, now, i, x, xs[i - 1], y - lane - 6);
    }
    drawCar(pen, x, y, length, tint, now.slowing[i]);
    if (i === chosen) pen.line(colour("token"), 1.5, [], (g) => g.roundRect(x - length * 0.62, y - length * 0.36, length * 1.24, length * 0.72, length / 5));
    if (pen.width / n > 24) pen.text(units[i].name, x, y + lane + 20, tint, roomy ? 14 : 11, 600);
    if (roomy) pen.text(`${body.speed.toFixed(1)} m/s`, x, y + lane + 38, colour("dim"), 11);
  });
  return xs.map((x) => [x, y]);
}

/** @type {(pen: Pen, y: number, lane: number, driven: number) => void} */
function drawTarmac(pen, y, lane, driven) {
  const sky = pen.g.createLinearGradient(0, 0, 0, pen.height);
  sky.addColorStop(0, "#0d1626");
  sky.addColorStop(1, colour("card"));
  pen.box(0, 0, pen.width, pen.height, sky);
  pen.box(0, y - lane, pen.width, 2 * lane, "#222c3d");
  // The markings have a scale of their own, or a change of zoom would send them racing.
  const pitch = pen.width / 18, shift = (((driven / 12) % 1) + 1) % 1;
  pen.box(0, y + lane - 5, pen.width, 2, "#66758e");
  for (let x = -shift * pitch; x < pen.width; x += pitch) pen.box(x, y - lane + 3, pitch / 2, 2, "#8d9bb3");
}

/**
 * Draws the radio link from a vehicle to the one ahead.
 * @type {(pen: Pen, now: Moment, i: number, from: number, to: number, y: number) => void}
 */
function drawLink(pen, now, i, from, to, y) {
  const a = now.units[i], b = now.units[i - 1], middle = (from + to) / 2, rise = Math.min((to - from) / 2, y * 0.8);
  const broken = a.side !== b.side || a.mode === "down" || b.mode === "down";
  pen.line(broken ? "#56627a" : `${colour("token")}aa`, 1.5, broken ? [3, 6] : [], (g) => {
    g.moveTo(from, y);
    g.quadraticCurveTo(middle, y - rise, to, y);
  });
  for (const x of [from, to]) pen.disc(x, y, 3, colour("token"));
  if (broken) {
    pen.disc(middle, y - rise / 2, 9, "#0e1726");
    pen.text("×", middle, y - rise / 2, colour("autonomous"), 20, 600);
  }
}

/** @type {(pen: Pen, from: number, to: number, y: number, spread: number) => void} */
function drawRadar(pen, from, to, y, spread) {
  const { g } = pen, beam = g.createLinearGradient(from, 0, to, 0);
  beam.addColorStop(0, `${colour("blocked")}77`);
  beam.addColorStop(1, `${colour("blocked")}08`);
  g.beginPath();
  g.moveTo(from, y);
  g.lineTo(to, y - spread);
  g.lineTo(to, y + spread);
  g.fillStyle = beam;
  g.fill();
}

/** @type {(pen: Pen, x: number, y: number, length: number, paint: string, slowing: boolean) => void} */
function drawCar(pen, x, y, length, paint, slowing) {
  const { g } = pen;
  g.save();
  g.translate(x, y);
  g.scale(length / 50, length / 50);
  for (const axle of [-18, 9]) pen.box(axle, -13, 9, 26, "#070a10", 2);
  pen.box(-25, -11.5, 50, 23, paint, 8);
  pen.box(-17, -9, 29, 18, "#0d1a26", 6);
  pen.box(-12, -8, 16, 16, paint, 3);
  for (const side of [-9, 4]) pen.box(21, side, 3, 5, "#fffbe0", 1.5);
  if (slowing) Object.assign(g, { shadowColor: "#ff2238", shadowBlur: 14, shadowOffsetX: -3 });
  for (const side of [-10, 3]) pen.box(-26, side, slowing ? 4 : 3, 7, slowing ? "#ff2238" : "#7d2733", 1.5);
  g.restore();
}
