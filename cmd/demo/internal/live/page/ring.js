/** @import {Moment} from "./types.js" */
/** @import {Pen} from "./pen.js" */
import { colour } from "./pen.js";

/** The token is drawn this many times slower than it is passed. */
export const SLOWDOWN = 25;

/** The token's place, as a share of a lap, which a change of the ring's size does not disturb. */
const token = { lap: 0, passes: 0 };

/** @type {(pen: Pen, now: Moment) => void} */
export function drawRing(pen, { ring, units }) {
  const seats = Math.max(ring.members.length, 1), x = pen.width / 2, y = pen.height / 2;
  const radius = Math.min(x, y) - 26, size = Math.min(16, (2 * radius) / seats);
  /** @type {(lap: number) => number} */
  const angle = (lap) => (lap - 0.25) * 2 * Math.PI;
  /** @type {(lap: number, r?: number) => [number, number]} */
  const at = (lap, r = radius) => [x + r * Math.cos(angle(lap)), y + r * Math.sin(angle(lap))];
  token.lap = (token.lap + Math.max(ring.passes - token.passes, 0) / SLOWDOWN / seats) % 1;
  token.passes = ring.passes;

  pen.circle(x, y, radius, colour("line"), 3);
  if (ring.current) {
    const tail = pen.g.createConicGradient(angle(token.lap - 0.25), x, y);
    tail.addColorStop(0, `${colour("token")}00`);
    tail.addColorStop(0.25, colour("token"));
    pen.line(tail, 4, [], (g) => g.arc(x, y, radius, angle(token.lap - 0.249), angle(token.lap)));
  }
  ring.members.forEach((name, seat) => {
    const place = at(seat / seats), tint = colour(units.find((u) => u.name === name)?.mode ?? "down");
    if (ring.current && Math.round(token.lap * seats) % seats === seat) pen.disc(...place, size + 6, `${colour("token")}66`);
    pen.disc(...place, size, size > 10 ? colour("page") : tint);
    if (size > 10) {
      pen.circle(...place, size, tint, 2);
      pen.text(name, ...place, tint, size * 0.75, 600);
    }
  });
  if (ring.current) {
    // It runs inside the seats, so that it never hides a name.
    const place = at(token.lap, radius - size - 9);
    pen.disc(...place, 9, `${colour("token")}55`);
    pen.disc(...place, 4.5, "#fff");
  }
  pen.text(`τ1 = ${ring.tau1.toFixed(0)} ms`, x, y - 10, colour("text"), radius / 6.5, 600);
  pen.text(ring.current ? `${ring.members.length} of ${units.length} seated` : "no unit is active", x, y + 12, colour("dim"), 12);
}
