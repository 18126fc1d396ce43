/** @import {Moment} from "./types.js" */
/** @import {Pen} from "./pen.js" */
import { colour } from "./pen.js";

/**
 * Draws the floor, with each robot's goal and the path that it holds.
 * @param {Pen} pen
 * @param {string[]} rows
 * @param {Moment} now
 * @param {number} chosen
 * @returns {[number, number][]} where each robot was drawn
 */
export function drawFloor(pen, rows, now, chosen) {
  const columns = rows[0].length, cell = Math.min((pen.width - 24) / columns, (pen.height - 16) / rows.length);
  const left = (pen.width - cell * columns) / 2, top = (pen.height + 8 - cell * rows.length) / 2;
  /** @type {(x: number, y: number) => [number, number]} */
  const centre = (x, y) => [left + (x + 0.5) * cell, top + (y + 0.5) * cell];

  pen.box(left, top, cell * columns, cell * rows.length, "#0d1522", 6);
  if (cell >= 8) {
    pen.line("#172235", 1, [], (g) => {
      for (let x = 0; x < columns; x++) g.rect(left + x * cell, top, cell, cell * rows.length);
      for (let y = 0; y < rows.length; y++) g.rect(left, top + y * cell, cell * columns, cell);
    });
  }
  rows.forEach((row, y) => {
    for (const wall of row.matchAll(/#+/g)) pen.box(left + wall.index * cell, top + y * cell, wall[0].length * cell, cell + 0.5, "#2c3a52");
  });

  now.bodies.forEach(({ x, y, goal, path = [] }, i) => {
    const tint = i === chosen ? colour("token") : `${colour(now.units[i].mode)}55`;
    pen.line(tint, Math.max(cell / 10, 1), [], (g) => {
      g.moveTo(...centre(x, y));
      for (const step of path) g.lineTo(...centre(...step));
    });
    if (goal) pen.circle(...centre(...goal), cell * 0.24, tint, Math.max(cell / 12, 1));
  });
  return now.bodies.map((body, i) => {
    const [x, y] = centre(body.x, body.y), unit = now.units[i], radius = Math.max(cell * 0.42, 3);
    pen.box(x - radius, y - radius, 2 * radius, 2 * radius, colour(unit.mode), radius / 2);
    if (cell >= 14) pen.text(String(i), x, y + 0.5, colour("page"), cell * 0.46, 700);
    if (unit.side !== 0) pen.circle(x, y, radius * 2, colour("autonomous"), 1.5, [4, 4]);
    if (i === chosen) pen.circle(x, y, radius * 1.6, colour("token"), 2);
    return [x, y];
  });
}
