// Sends events to a shop, and waits for what becomes of them.

import { request } from "../api.js";

const BATCH_LETTERS = 2 ** 20;

/** `crypto.randomUUID` is missing from a page that is served without TLS. */
export const randomName = () =>
  Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => part.toString(36)).join("");

/** A layout goes alone, since orders must not follow one that was rejected. */
function batchesOf(events) {
  const batches = [];
  let letters = Infinity;
  for (const event of events) {
    if (letters > BATCH_LETTERS) {
      batches.push([]);
      letters = 0;
    }
    batches.at(-1).push(event);
    letters += event.type === "shop.configured" ? Infinity : JSON.stringify(event).length;
  }
  return batches;
}

/** How many were `applied`, and sentences for the `rejections` and `warnings`. Throws a `RequestError`. */
export async function sendEvents(events) {
  const outcome = { applied: 0, rejections: [], warnings: [] };
  for (const body of batchesOf(events)) {
    const answer = await request("events?wait=true", { method: "POST", body });
    const sentence = ({ line, message }) =>
      events.length > 1 && body[line - 1].job ? `${body[line - 1].job}: ${message}` : message;
    outcome.applied += answer.applied + answer.duplicates;
    outcome.rejections.push(...answer.rejections.map(sentence));
    outcome.warnings.push(...[...answer.held, ...answer.warnings].map(({ message }) => message));
    if (outcome.rejections.length) break;
  }
  return { ...outcome, warnings: [...new Set(outcome.warnings)] };
}
