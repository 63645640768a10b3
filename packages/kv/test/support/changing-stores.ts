import { ChangingCluster } from "../../../../test/harness/replica/changing-cluster.js";
import { settingsOf } from "../../src/api/members.js";
import { Signatures } from "../../src/api/signatures.js";
import { createMachine } from "../../src/state-machine/machine.js";
import { readEntry } from "../../src/state-machine/records.js";
import { Store } from "../../src/store/store.js";
import { text } from "./machine-driver.js";

/** Replicas whose members can change, in virtual time, each with a store. */
export class ChangingStores extends ChangingCluster {
  stores = {};

  /** The founders are running and ready. */
  static async ready({ clients = [], founders = 4, signatures = new Signatures({ cluster: "", members: [] }) } = {}) {
    const machine = createMachine({
      members: Array.from({ length: founders }, (_, i) => `n${i}`),
      verify: (key, digest, signature) => signatures.verify(key, "write", digest, signature),
    });
    const cluster = new ChangingStores({ founders, delayMs: 5, replica: { machine, settings: settingsOf(clients) } });
    cluster.clients = clients.map(({ publicKey }) => publicKey);
    await cluster.start(...cluster.founders);
    return cluster;
  }

  async launch(name, options) {
    const replica = await super.launch(name, options);
    const submit = (command) => {
      const promise = replica.submit(command);
      this.checker.offered(name, command, promise);
      return promise;
    };
    const { clock } = this.hosts[name];
    this.stores[name] = new Store({ replica: { ...replica, submit }, clock, clients: this.clients });
    return replica;
  }

  write(name, write) {
    return this.sim.settle(this.stores[name].write(write));
  }

  valueAt(name, key) {
    return text(this.replicas[name].readLocal((state) => readEntry(state, key))?.value);
  }
}
