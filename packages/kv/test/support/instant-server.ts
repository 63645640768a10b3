import { EventEmitter } from "node:events";
import { systemClock } from "@nic/core";
import { generateIdentity } from "@nic/transport-ws";
import { onTestFinished } from "vitest";
import { Signatures } from "../../src/api/signatures.js";
import { createRoutes } from "../../src/server/http/routes.js";
import { HttpServer } from "../../src/server/http/server.js";
import { createMachine } from "../../src/state-machine/machine.js";
import { markerOf, Rules } from "../../src/state-machine/rules.js";
import { SignedCallHandler } from "../../src/store/signed-call-handler.js";
import { Store } from "../../src/store/store.js";
import { MemoryState } from "./memory-state.js";

const IDENTITY = generateIdentity();

const mesh = {
  status: () => ({
    listening: "",
    peers: [{ name: "b", connected: false, problem: "refused", throttled: 2 }],
    dropped: { "bad-signature": 1, "not-connected": 5 },
    refused: { malformed: 3 },
  }),
};

const NO_CHANGE = { maxVersion: 0, proposed: [], promotion: null, retiree: null, mayStop: false };

/** The real server, routes, store and machine, on a log that commits at once or fails as a test says. */
export async function serveInstantly({
  retention = undefined,
  clients = [],
  guard = { localOnly: true },
  serverClock = undefined,
} = {}) {
  const state = new MemoryState();
  const machine = createMachine({ members: ["a"], verify: () => false, retention });
  for (const keys of [markerOf(Rules.latest), clients]) {
    machine.apply({ op: "clients", epoch: 0, keys }, state, { author: "a", height: 0 });
  }
  const events = new EventEmitter();
  const submitted = [];
  const bugs: Error[] = [];
  const replica = {
    canCommit: true,
    async submit(command) {
      const height = submitted.push(command);
      const result = machine.apply(command, state, { author: "a", height });
      events.emit("block", { height, commands: [{ author: "a", command, result }] });
      return result;
    },
    read: async (query) => query(state),
    readLocal: (query) => query(state),
    on(name, listener) {
      events.on(name, listener);
      return () => events.off(name, listener);
    },
    membership: {
      status: () => ({ ...NO_CHANGE, role: "voter", configuration: replica.configuration }),
    },
    configuration: { epoch: 0, voters: [{ name: "a", publicKey: "a" }], learner: null, leaving: null, version: 0 },
    /** Begins the next epoch. */
    reconfigure(change) {
      replica.configuration = { ...replica.configuration, ...change, epoch: replica.configuration.epoch + 1 };
      events.emit("configuration", replica.configuration);
    },
    status: () => ({
      name: "a",
      ready: replica.canCommit,
      height: submitted.length,
      voting: true,
      transfer: null,
      firstHeight: 0,
      stalledMs: 0,
      peers: [{ name: "b", reachable: false, trusted: false, height: null }],
      dropped: { malformed: 2, duplicate: 0 },
    }),
  };
  const clock = systemClock();
  const store = new Store({ replica, clock, retention, clients });
  const signatures = new Signatures({ cluster: "instant", members: [] });
  const { sign } = signatures.signer(IDENTITY.secretKey);
  const signedCalls = new SignedCallHandler({
    store,
    clock,
    signatures,
    member: "a",
    sign,
    clients,
    secret: new Uint8Array(32),
  });
  const server = new HttpServer(undefined, serverClock);
  const { port } = await server.listen({ host: "127.0.0.1", port: 0 });
  server.routes = createRoutes({ store, signedCalls, guard, replica, mesh, onBug: (error) => bugs.push(error) });
  onTestFinished(() => {
    store.close();
    return server.close(0);
  });
  return { server, port, replica, store, signedCalls, submitted, bugs };
}
