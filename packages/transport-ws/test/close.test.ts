// This has a file to itself, so that no other test's sockets are open while it counts.
import { createHook } from "node:async_hooks";
import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { planCluster, portOf, until } from "./cluster.js";

const count = (...kinds) => process.getActiveResourcesInfo().filter((kind) => kinds.includes(kind)).length;

test("after close no socket or timer is left, whatever state each connection was in", async () => {
  const plan = await planCluster(["a", "b", "absent"]);
  const sockets = () => count("TCPServerWrap", "TCPSocketWrap");
  const before = sockets();

  // Timers are told from the test runner's by who made them.
  const timers = new Set();
  const hook = createHook({
    init(id, type) {
      const ours = /system-clock|transport-ws.src|node_modules.ws/;
      if ((type === "Timeout" || type === "Immediate") && ours.test(new Error().stack)) timers.add(id);
    },
    destroy: (id) => timers.delete(id),
  }).enable();

  // Any timer that close forgets outlasts the test.
  const limits = { handshakeMs: 1e6, firstRetryMs: 1e6, longestRetryMs: 1e6, closeMs: 1e6 };
  const nodes = [await plan.start("a", { limits }), await plan.start("b", { limits })];
  await until(() => nodes.every(({ mesh, hints }) => hints.length > 0 && mesh.status().peers.some((p) => p.problem)));
  const stranger = connect(portOf(nodes[0].mesh), "127.0.0.1").on("error", () => {});
  await once(stranger.resume(), "connect");
  nodes[0].mesh.broadcast("last");
  expect(timers.size).toBeGreaterThan(0);
  await Promise.all(nodes.map(({ stop }) => stop()));
  // This one is closed while its calls are still being made.
  await (await plan.start("absent", { limits })).stop();

  await until(() => timers.size === 0 && sockets() === before);
  hook.disable();
  expect(stranger.destroyed).toBe(true);
});
