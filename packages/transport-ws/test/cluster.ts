import { once } from "node:events";
import { connect, createServer, isIP } from "node:net";
import { systemClock } from "@nic/core";
import { onTestFinished, vi } from "vitest";
import { generateIdentity } from "../src/index.js";
import { startMesh } from "../src/mesh.js";
import { parseOptions } from "../src/options/config.js";

/** Waits for a condition. The time limit only catches a hang. */
export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 2 });

export const portOf = (mesh) => mesh.status().listening && Number(mesh.status().listening.split(":").at(-1));

/** Lets the event loop go round. */
export async function turns(count) {
  for (let i = 0; i < count; i++) await new Promise((resolve) => setImmediate(resolve));
}

const noNames = async (name) => Promise.reject(new Error(`No test may resolve ${name}.`));

/** `lookup` is "system", or gives the IP addresses of a name. */
function resolverOf(lookup) {
  if (lookup === "system") return undefined;
  const describe = (address) => ({ address, family: isIP(address) });
  return (name, _, callback) =>
    lookup(name).then(
      (ips) => setImmediate(callback, null, ips.map(describe)),
      (error) => setImmediate(callback, error),
    );
}

/**
 * A port that the test holds from start to end and that forwards to a mesh, if there is one. Meshes bind port 0 behind
 * it, so no test ever guesses a free port, or dials one that another test has since taken.
 */
export async function createRelay(host = "127.0.0.1") {
  const sockets = new Set();
  const frozen = new WeakSet();
  const relay = {
    address: "",
    port: 0,
    target: undefined,
    calls: 0,
    open: () => sockets.size / 2,
    /** The connections that are open now lose all that is sent on them, and neither end is told. */
    freeze() {
      for (const socket of sockets) {
        frozen.add(socket);
        socket.unpipe().resume();
      }
    },
    cut() {
      for (const socket of sockets) socket.destroy();
    },
  };
  const server = createServer({ noDelay: true }, (near) => {
    relay.calls++;
    if (relay.target === undefined) return void near.destroy();
    const far = connect({ port: relay.target, host: "127.0.0.1", noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("error", () => frozen.has(from) || to.destroy());
      // Losing its pipe pauses a socket, and on Deno a paused one does not see the other end close.
      from.on("close", () => sockets.delete(from) && !frozen.has(from) && to.resume().end());
      from.pipe(to);
    }
  });
  await once(server.listen(0, host), "listening");
  relay.port = server.address().port;
  relay.address = `${host.includes(":") ? `[${host}]` : host}:${relay.port}`;
  onTestFinished(() => {
    server.close();
    relay.cut();
  });
  return relay;
}

/** Members with keys and addresses, none of them started. */
export async function planCluster(names) {
  const identities = Object.fromEntries(names.map((name) => [name, generateIdentity()]));
  const relays = Object.fromEntries(await Promise.all(names.map(async (name) => [name, await createRelay()])));
  const members = names.map((name) => ({ name, address: relays[name].address, publicKey: identities[name].publicKey }));

  async function start(name, { limits = {}, clock = systemClock(), lookup = noNames, ...options } = {}) {
    const events = [];
    const heard = [];
    const hints = [];
    const config = parseOptions({
      cluster: "test",
      members,
      identity: identities[name],
      listen: "127.0.0.1:0",
      onEvent: (event) => events.push(event),
      ...options,
    });
    const mesh = await startMesh({ ...config, limits: { ...config.limits, ...limits } }, clock, resolverOf(lookup));
    const port = portOf(mesh);
    relays[name].target = port;
    mesh.subscribe({
      message: (from, message) => heard.push([from, message]),
      up: (peer) => hints.push(`up ${peer}`),
      down: (peer) => hints.push(`down ${peer}`),
    });
    const stop = () => {
      if (relays[name].target === port) relays[name].target = undefined;
      return mesh.close();
    };
    onTestFinished(stop);
    return { mesh, events, heard, hints, stop };
  }

  return { identities, relays, members, start };
}

export const linked = (...nodes) =>
  until(() => nodes.every(({ mesh }) => mesh.status().peers.every(({ connected }) => connected)));

/** Starts every member and waits for every link. */
export async function startCluster(names, options = {}) {
  const plan = await planCluster(names);
  const nodes = await Promise.all(names.map((name) => plan.start(name, options)));
  await linked(...nodes);
  return { ...plan, nodes };
}
