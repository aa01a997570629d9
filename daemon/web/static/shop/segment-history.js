// Work that has left the daemon's state is still in the segments. They are read from the newest back.

import { request, shopPath } from "../api.js";
import { keyOf, readEntry } from "./shop.js";

const PAGE_SIZE = 500;
const MAX_ENTRIES = 20_000;
const MAX_RECENT = 500;

export class SegmentHistory {
  #shopName;
  #pendingRead = Promise.resolve();
  #first; // The segments after `#first` and up to `#last` have been read.
  #last;
  #since; // The time of the oldest of them.

  constructor(shopName) {
    this.#shopName = shopName;
    this.#restart(0);
  }

  #restart(seq) {
    [this.#first, this.#last, this.#since] = [seq, seq, Infinity];
    /** By operation, its latest change: `{seq, entry}`, with no entry after a revocation. */
    this.latest = new Map();
    /** The latest segments, newest first. */
    this.recent = [];
  }

  /** Read on up to `seq`, and a page further back unless the segments reach `time`. */
  read(seq, time) {
    this.#pendingRead = this.#pendingRead.catch(() => {}).then(() => this.#read(seq, time));
    return this.#pendingRead;
  }

  /** The time before which work may be missing, because its segments are not read. */
  get loadedFrom() {
    return this.#first > 0 ? this.#since : -Infinity;
  }

  async #read(seq, time) {
    const tooMany = this.latest.size > 2 * MAX_ENTRIES && this.#last - this.#first > PAGE_SIZE;
    if (seq < this.#last || seq > this.#last + PAGE_SIZE || tooMany) this.#restart(seq);
    if (seq > this.#last) {
      const segments = await this.#readPage(this.#last, seq);
      this.#last = segments.at(-1)?.seq ?? this.#last;
    }
    if (this.loadedFrom >= time && this.latest.size < MAX_ENTRIES) {
      const after = Math.max(0, this.#first - PAGE_SIZE);
      const segments = await this.#readPage(after, this.#first);
      this.#first = segments.length ? after : 0; // The log keeps nothing older.
    }
  }

  async #readPage(after, last) {
    const page = await request(shopPath(this.#shopName, `segments?after=${after}&limit=${last - after}`));
    const segments = page.filter(({ seq }) => seq <= last);
    for (const { seq, time, revoke, commit } of segments) {
      for (const revocation of revoke) this.#record(keyOf(revocation), { seq });
      for (const entry of commit)
        this.#record(keyOf(entry), { seq, entry: readEntry(entry), reason: entry.reason });
      this.#since = Math.min(this.#since, Date.parse(time));
    }
    this.recent = [...segments, ...this.recent].sort((a, b) => b.seq - a.seq).slice(0, MAX_RECENT);
    return segments;
  }

  #record(key, change) {
    if (change.seq >= (this.latest.get(key)?.seq ?? 0)) this.latest.set(key, change);
  }
}
