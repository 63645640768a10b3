import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { generateIdentity } from "@nic/transport-ws";
import { Signatures } from "../../src/api/signatures.js";
import { createMachine } from "../../src/state-machine/machine.js";
import { readEntry, readHead } from "../../src/state-machine/records.js";
import { Store } from "../../src/store/store.js";
import { text } from "./machine-driver.js";

export const NAMES = ["n0", "n1", "n2", "n3"];
export const IDENTITIES = Object.fromEntries(NAMES.map((name) => [name, generateIdentity()]));

/** Four real replicas and stores in virtual time, all ready. */
export async function simulate({
  clients = [],
  retention = undefined,
  maxDelayMs = 200,
  name = "test",
  snapshotBytes = 2 ** 24,
  fastPath = false,
  storeClock = (_name, clock) => clock,
  ...options
} = {}) {
  const sim = createSimulation({
    seed: 1,
    maxDelayMs,
    delayMs: (_from, _to, random) => random.between(0, 5),
    ...options,
  });
  const cluster = { cluster: name, members: NAMES.map((name) => ({ name, publicKey: IDENTITIES[name].publicKey })) };
  const signatures = new Signatures(cluster);
  const verify = (key, digest, signature) => signatures.verify(key, "write", digest, signature);
  const members = {};

  async function launch(name: string, keys = clients) {
    const host = sim.start(name);
    const machine = createMachine({ members: NAMES, verify, retention });
    const { clock, transport, storage, keyring } = host;
    const replica = await createReplica({
      clock,
      transport,
      storage,
      keyring,
      machine,
      maxDelayMs,
      snapshotBytes,
      fastPath,
    });
    members[name] = {
      host,
      replica,
      store: new Store({ replica, clock: storeClock(name, clock), clients: keys, retention }),
      clients: keys,
    };
    return replica;
  }
  const start = (names: string[], keys = clients) =>
    sim.settle(Promise.all(names.map(async (name) => (await launch(name, keys)).ready())));
  await start(NAMES);

  return {
    sim,
    cluster,
    signatures,
    members,
    start,
    crash(...names: string[]) {
      for (const name of names) {
        sim.crash(name);
        delete members[name];
      }
    },
    write: (name: string, write) => sim.settle(members[name].store.write(write)),
    /** Puts anything into the log, as a faulty member can. */
    forge: async (name: string, command) => (await sim.settle(members[name].replica.submit(command))).verdict,
    valueAt: (name: string, key: string) =>
      text(members[name].replica.readLocal((state) => readEntry(state, key))?.value),
    headAt: (name: string) => members[name].replica.readLocal(readHead),
  };
}
