/** @import {Frame, Moment} from "./types.js" */

/** How far the picture runs behind the newest frame, in ms, so that there is one on each side of it. */
const LAG = 120;
const KEPT = 16;

/** Playback turns frames that arrive unevenly into even motion. */
export class Playback {
  /** @type {Frame[]} */
  #frames = [];
  #time = 0;

  /** @param {Frame} frame */
  add(frame) {
    this.#frames = [...this.#frames.slice(1 - KEPT), frame];
  }

  /**
   * @param {number} elapsed ms since the last call
   * @returns {Moment | undefined}
   */
  advance(elapsed) {
    const frames = this.#frames, newest = frames.at(-1);
    if (!newest) return undefined;
    // The clock leans towards the server's, which a busy computer slows.
    const ahead = this.#time + elapsed;
    const time = ahead + (newest.time - LAG - ahead) * Math.min(elapsed / 300, 1);
    this.#time = Math.min(Math.max(time, this.#time, frames[0].time), newest.time);

    const next = frames.findIndex((f) => f.time >= this.#time);
    const a = frames[Math.max(next - 1, 0)], b = frames[next];
    const share = a === b ? 1 : (this.#time - a.time) / (b.time - a.time);
    /** @type {(from: number, to: number) => number} */
    const mix = (from, to) => from + (to - from) * share;
    return {
      ...b,
      ring: { ...b.ring, passes: mix(a.ring.passes, b.ring.passes) },
      bodies: b.bodies.map((to, i) => {
        const from = a.bodies[i] ?? to;
        return { ...to, x: mix(from.x, to.x), y: mix(from.y, to.y), gap: mix(from.gap, to.gap) };
      }),
      slowing: b.bodies.map((to, i) => to.speed < 0.1 || ((a.bodies[i] ?? to).speed - to.speed) * 1000 > b.time - a.time),
    };
  }
}
