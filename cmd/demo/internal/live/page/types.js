// What the server sends; frame.go has the meanings.

/** @typedef {{title: string, sim: boolean, floor: string[] | null}} Setting */
/** @typedef {[number, number]} Cell */
/** @typedef {{x: number, y: number, speed: number, gap: number, cooperative: boolean, goal?: Cell, path?: Cell[]}} Body */
/** @typedef {{name: string, mode: string, side: number}} Unit */
/**
 * @typedef {{viewer: string, current: boolean, members: string[], site: string,
 *   passes: number, index: number, slot: number, turn: number, tau1: number}} Ring
 */
/**
 * @typedef {{index: number, source: string, text: string, notable: boolean,
 *   delay: number, tau1: number, committed: string[], missing: string[]}} Decision
 */
/**
 * @typedef {{time: number, bodies: Body[], facts: {label: string, value: string}[], units: Unit[],
 *   ring: Ring, decisions: Decision[], loss: number, braking: boolean | null}} Frame
 */
/** @typedef {Frame & {slowing: boolean[]}} Moment A frame between two that were sent. */

export {};
