// Loads all that the page shows of one shop. What seldom changes is not asked for again.

import { request, shopPath } from "../api.js";
import { SegmentHistory } from "./segment-history.js";

const MAX_SAMPLES = 1440;
const ROUTES = { rejections: "rejections", warnings: "warnings", actions: "actions", resources: "resources" };

export class ShopLoader {
  #history;
  #samples = [];
  #isOptimising = false;
  #policy;

  constructor(shopName) {
    this.shopName = shopName;
    this.#history = new SegmentHistory(shopName);
  }

  /** The shop's state, with history that reaches back towards `since`, and further `routes` by name. */
  async read({ since, routes }) {
    try {
      const samples = await this.#readSamples(); // First, so that a plan that is said to be settled is.
      const schedule = await this.#get("schedule");
      const named = Object.entries({ ...ROUTES, ...routes });
      const [answers, policy] = await Promise.all([
        Promise.all(named.map(async ([name, route]) => [name, await this.#get(route)])),
        this.#readPolicy(schedule.policy),
        this.#history.read(schedule.seq, since),
      ]);
      return {
        schedule,
        ...Object.fromEntries(answers),
        samples,
        isOptimising: this.#isOptimising,
        ...policy,
        history: this.#history,
      };
    } catch (error) {
      this.#policy = undefined; // The daemon may come back with other stages installed.
      throw error;
    }
  }

  #get(route) {
    return request(shopPath(this.shopName, route));
  }

  /** The last sample is the present, which each answer replaces. */
  async #readSamples() {
    const kept = this.#samples.slice(-MAX_SAMPLES, -1);
    const query = new URLSearchParams(kept.length ? { after: new Date(kept.at(-1).time).toISOString() } : {});
    const { samples, optimising } = await this.#get(`figures?${query}`);
    this.#isOptimising = optimising;
    const fresh = samples
      .filter(({ time }) => time)
      .map((sample) => ({ ...sample, time: Date.parse(sample.time) }));
    this.#samples = [...kept.filter(({ time }) => !fresh.length || time < fresh[0].time), ...fresh];
    return this.#samples;
  }

  async #readPolicy(version) {
    if (this.#policy?.versions[0].version !== version) {
      const [schema, versions] = await Promise.all([request("policy/schema"), this.#get("policy/history")]);
      this.#policy = { schema, versions };
    }
    return this.#policy;
  }
}
