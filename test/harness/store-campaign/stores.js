import { createMachine } from "../../../packages/kv/src/state-machine/machine.js";
import { readHead } from "../../../packages/kv/src/state-machine/records.js";
import { Store } from "../../../packages/kv/src/store/store.js";
import { entriesOf } from "../../../packages/replica/src/storage/chunks.js";
import { hashOfEntries, hashOfRecords } from "../replica/checker.js";
import { Cluster } from "../replica/cluster.js";
import { Disks } from "../replica/disks.js";
import { slowProcess } from "../replica/slow-process.js";

/** Adds a store to each correct member of a simulated cluster of the log. */
export const withStores = (Base) =>
  class extends Base {
    stores = {};
    disks = new Disks(this);
    /** By revision, when a correct member first applied it. */
    appliedAt = [0];
    /** By height, how the block became final at the first correct member that applied it. */
    paths = new Map();
    replacedAt = new Set();
    counts = {};
    #down = new Set(this.correct);

    constructor({ snapshotBytes, fastPath, batchMs, clients = [], machine: machineOptions, replica, ...options }) {
      const machine = createMachine(machineOptions ?? { members: options.members, verify: () => false });
      super({ ...options, replica: { ...replica, machine, snapshotBytes, fastPath } });
      this.clientKeys = clients;
      this.slowness = batchMs > 0 ? slowProcess(() => batchMs, machine) : undefined;
      this.on("log", (message, { from }) => void this.#checkServed(from, message));
    }

    count(what, more = 1) {
      this.counts[what] = (this.counts[what] ?? 0) + more;
    }

    /** Starts a correct member, unless it runs. */
    revive(name) {
      if (!this.#down.delete(name)) return;
      const { prepare, change } = this.disks.optionsFor(name);
      this.launch(name, { prepare, change: (options) => ({ ...change(options), ...this.slowness?.change(options) }) })
        .then((replica) => this.serve(name, replica))
        .catch((error) => this.errors.push(error));
    }

    crash(...names) {
      for (const name of names.filter((member) => !this.#down.has(member))) {
        super.crash(name);
        if (!this.correct.includes(name)) continue;
        this.count("power cuts");
        this.#down.add(name);
        delete this.stores[name];
      }
    }

    /** The members that a caller may pick. */
    callable() {
      return Object.keys(this.stores);
    }

    writeAt(store, write) {
      return store.write(write);
    }

    /** Goes past the store, straight to the log. */
    submit(name, command) {
      const promise = this.replicas[name].submit(command);
      return this.checker.offered(name, command, promise);
    }

    /** Whether `name` has the state that it should at its height. To look makes it notice any damage. */
    isSound(name) {
      const replica = this.replicas[name];
      return replica !== undefined && hashOfRecords(replica) === this.checker.hashes.get(replica.status().height);
    }

    /** A member that fetches a wrong snapshot finds that out and tries another, so only its source shows the fault. */
    #checkServed(name, { type, height, start, next, data }) {
      if (type !== "chunk" || !data || start.length > 0 || next !== null) return;
      const mayBeDamaged = ["damaged records", "lost records", "diverged states"].some((harm) => this.counts[harm] > 0);
      if (!this.correct.includes(name) || mayBeDamaged) return;
      const isRight = hashOfEntries(entriesOf(data)) === this.checker.hashes.get(height);
      this.checker.expect(isRight, "S8", `${name} served a snapshot that is not the state of height ${height}`);
    }

    serve(name, replica) {
      const { checker, sim } = this;
      const submit = (command, options) => {
        const promise = replica.submit(command, options);
        checker.offered(name, command, promise);
        return promise;
      };
      this.stores[name] = new Store({
        replica: { ...replica, submit },
        clock: this.hosts[name].clock,
        clients: this.clientKeys,
      });
      replica.on("error", ({ code }) => code === "ROLLED_BACK" && this.count("rollbacks noticed"));
      replica.on("trace", ({ type, height, path }) => {
        if (type === "applied" && !this.paths.has(height)) this.paths.set(height, path);
        if (type === "replaced") this.replacedAt.add(height);
      });
      replica.on("restored", () => this.count("snapshots fetched"));
      replica.on("block", ({ commands }) => {
        if (commands.length === 0) return;
        try {
          const { revision } = replica.readLocal(readHead);
          while (this.appliedAt.length <= revision) this.appliedAt.push(sim.now);
        } catch (error) {
          if (error.code !== "UNAVAILABLE") throw error;
        }
      });
    }
  };

/** With fixed members, on a transport that knows of no others. */
export class StoreCluster extends withStores(Cluster) {}
