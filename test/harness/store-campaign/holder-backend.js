import { ClientError } from "../../../packages/kv/src/client/errors.js";
import { unlessAborted } from "../../../packages/kv/src/client/waiting.js";
import { D } from "../replica/cluster.js";
import { isExpected, withBytes, withText } from "./clients.js";

const POLL_MS = 10 * D;

/**
 * What a holder's `Kv` runs on. Each call goes to any correct member and enters the history. Nothing is sent or heard
 * while the holder's process is paused, and while `clients` are active, calls and answers are late or lost.
 */
export class HolderBackend {
  isCutOff = false;
  #closing = new AbortController();
  closed = this.#closing.signal;

  constructor(clients, process, random) {
    Object.assign(this, { clients, process, random, clock: process.clock, cluster: clients.cluster });
  }

  write(write, signal) {
    // So a waiter that has lost its place gives up once the faults are over, however slow faulty members make the log.
    if (write.op === "grant" && !this.clients.active) return Promise.reject(new ClientError("refused", "It is over."));
    return this.#call(withText(write), "outcome-unknown", signal);
  }

  query(query, _consistency, signal) {
    return this.#call(query, "unavailable", signal);
  }

  follow(prefix, first) {
    let from = first;
    const failed = (error) => void (isExpected(error) || this.cluster.errors.push(error));
    const ask = (name) => this.cluster.stores[name]?.changes(prefix, from, POLL_MS).catch(failed);
    return {
      next: async (signal) => {
        const page = await this.#exchange(ask, signal);
        if (!page) throw new ClientError("unavailable", "No page came.");
        from = page.through + 1;
        return page;
      },
      close() {},
    };
  }

  close() {
    this.#closing.abort();
  }

  async #call(request, codeIfUnknown, signal) {
    const operation = await this.#exchange((name) => this.clients.call(name, request), signal);
    if (operation?.outcome === "ok") return withBytes(operation.response);
    throw new ClientError(operation?.outcome === "refused" ? "unavailable" : codeIfUnknown, "No answer came.");
  }

  /** Resolves with what `ask` gives, or with nothing if that is lost. */
  #exchange(ask, signal) {
    if (this.closed.aborted) return Promise.reject(new ClientError("closed", "It was closed."));
    const { sim, stores } = this.cluster;
    return unlessAborted(
      signal,
      () =>
        new Promise((resolve) => {
          const hear = (answer) => this.process.input(() => resolve(answer));
          const lose = () => sim.after(2 * D, hear);
          const arrive = () => {
            const name = this.clients.pick();
            const store = stores[name];
            // A member that loses power never answers.
            let cancel;
            const lookOut = () => {
              cancel = sim.after(2 * D, () => (stores[name] === store ? lookOut() : hear()));
            };
            lookOut();
            void Promise.resolve(ask(name)).then((answer) => {
              cancel();
              this.#travel(() => hear(answer), lose);
            });
          };
          this.process.input(() => this.#travel(arrive, lose));
        }),
    );
  }

  #travel(arrive, lose) {
    const { random } = this;
    const isRough = this.clients.active;
    if (isRough && (this.isCutOff || random.chance(0.01))) lose();
    else this.cluster.sim.after(random.between(0, isRough && random.chance(0.05) ? 5 * D : 2), arrive);
  }
}
