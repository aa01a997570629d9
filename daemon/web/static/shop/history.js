// Work that has left the daemon's state is still in the segments. They are read from the newest back.

import { request, shopPath } from "../api.js";
import { keyOf, readEntry } from "./floor.js";

const PAGE = 500;
const MOST_ENTRIES = 20_000;
const RECENT = 500;

export class History {
  #shop;
  #reading = Promise.resolve();
  #first; // The segments after `#first` and up to `#last` have been read.
  #last;
  #since; // The time of the oldest of them.

  constructor(shop) {
    this.#shop = shop;
    this.#restart(0);
  }

  #restart(seq) {
    [this.#first, this.#last, this.#since] = [seq, seq, Infinity];
    /** By operation, the last word on it: `{seq, entry}`, with no entry after a revocation. */
    this.words = new Map();
    /** The latest segments, newest first. */
    this.recent = [];
  }

  /** Read on up to `seq`, and a page further back unless the segments reach `time`. */
  read(seq, time) {
    this.#reading = this.#reading.catch(() => {}).then(() => this.#read(seq, time));
    return this.#reading;
  }

  /** The time before which work may be missing, because its segments are not read. */
  get knownFrom() {
    return this.#first > 0 ? this.#since : -Infinity;
  }

  async #read(seq, time) {
    const tooMany = this.words.size > 2 * MOST_ENTRIES && this.#last - this.#first > PAGE;
    if (seq < this.#last || seq > this.#last + PAGE || tooMany) this.#restart(seq);
    if (seq > this.#last) {
      const segments = await this.#take(this.#last, seq);
      this.#last = segments.at(-1)?.seq ?? this.#last;
    }
    if (this.knownFrom >= time && this.words.size < MOST_ENTRIES) {
      const after = Math.max(0, this.#first - PAGE);
      const segments = await this.#take(after, this.#first);
      this.#first = segments.length ? after : 0; // The log keeps nothing older.
    }
  }

  async #take(after, last) {
    const page = await request(shopPath(this.#shop, `segments?after=${after}&limit=${last - after}`));
    const segments = page.filter(({ seq }) => seq <= last);
    for (const { seq, time, revoke, commit } of segments) {
      for (const revocation of revoke) this.#note(keyOf(revocation), { seq });
      for (const entry of commit)
        this.#note(keyOf(entry), { seq, entry: readEntry(entry), reason: entry.reason });
      this.#since = Math.min(this.#since, Date.parse(time));
    }
    this.recent = [...segments, ...this.recent].sort((a, b) => b.seq - a.seq).slice(0, RECENT);
    return segments;
  }

  #note(key, word) {
    if (word.seq >= (this.words.get(key)?.seq ?? 0)) this.words.set(key, word);
  }
}
