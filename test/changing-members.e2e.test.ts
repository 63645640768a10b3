// Replicas in one process, on real sockets and disks.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { approve, createReplica, nextConfiguration, verifyChain } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { createMesh, generateIdentity } from "@nic/transport-ws";
import { clusterKeyring } from "@nic/transport-ws/keys";
import { expect, onTestFinished, test } from "vitest";
import { claimPorts } from "./harness/ports.js";
import { countOf, listMachine } from "./harness/replica/machine.js";
import { until } from "./harness/until.js";

test("a key is rotated and an address changes under load, and the links that stay are kept", async () => {
  const ports = await claimPorts(6);
  const folder = mkdtempSync(join(tmpdir(), "nic-members-"));
  const identities = Array.from({ length: 5 }, generateIdentity);
  const addressOf = (i) => `127.0.0.1:${ports.first + i}`;
  const memberOf = (name, i) => ({ name, publicKey: identities[i].publicKey, address: addressOf(i) });
  const founding = { cluster: "test", members: ["a", "b", "c", "d"].map(memberOf) };
  const running = new Map();
  const events = [];

  async function start(i) {
    const onEvent = (event) => events.push({ at: i, ...event });
    const mesh = await createMesh({ ...founding, identity: identities[i], join: i > 3, onEvent });
    const storage = await openLmdbStorage(join(folder, `${i}`));
    const replica = await createReplica({
      transport: mesh,
      storage,
      machine: listMachine,
      fastPath: true,
      deadlineMs: 60_000,
    });
    replica.on("error", (error) => events.push({ at: i, type: "error", error }));
    running.set(i, { mesh, replica });
    return replica;
  }
  async function stop(i) {
    const { mesh, replica } = running.get(i);
    running.delete(i);
    await replica.close();
    await mesh.close();
  }
  onTestFinished(async () => {
    await Promise.all([...running.keys()].map(stop));
    await ports.release();
    rmSync(folder, { recursive: true });
  });

  const [a, , , d] = await Promise.all([0, 1, 2, 3].map(start));
  await Promise.all([...running.values()].map(({ replica }) => replica.ready()));
  const first = a.membership.status().configuration;
  const submit = (change) => {
    const next = nextConfiguration(a.membership.status().configuration, change);
    return a.membership.submit(
      [0, 1, 2].map((i) => approve(next, clusterKeyring({ ...founding, identity: identities[i] }))),
    );
  };
  let acknowledged = 0;
  let loaded = true;
  const load = (async () => {
    while (loaded) {
      // On busy cores a member can look unreachable for a moment, and the command is then never applied.
      acknowledged = await a.submit(acknowledged).catch((error) => {
        if (error.code !== "UNAVAILABLE") throw error;
        return acknowledged;
      });
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  })();

  // The newcomer knows neither its name nor its address until it is approved.
  const newcomer = await start(4);
  await expect(submit({ remove: "d", add: { ...memberOf("d", 4), address: addressOf(0) } })).rejects.toThrow(
    /same address/,
  );
  await submit({ remove: "d", add: memberOf("d", 4) });
  await newcomer.ready();
  await until("the retiree may stop", () => d.membership.status().mayStop);
  await stop(3);
  expect(newcomer.status().name).toBe("d");
  expect(running.get(4).mesh.status().listening).toBe(addressOf(4));

  await submit({ addresses: { b: addressOf(5) } });
  await until("b has moved", () => running.get(1).mesh.status().listening === addressOf(5));
  loaded = false;
  await load;
  expect(await newcomer.read(countOf)).toBe(acknowledged);
  expect(running.get(0).mesh.status().peers).toEqual(["b", "c", "d"].map((name) => ({ name, connected: true })));
  expect(events.filter(({ at, type, peer }) => at < 3 && type === "down" && "abc".includes(peer))).toEqual([]);
  expect(events.filter(({ type }) => type === "error" || type === "listen-failed")).toEqual([]);

  const keyring = clusterKeyring(founding);
  expect(keyring.founders).toEqual(first.voters);
  expect(verifyChain(first, newcomer.membership.chain(), keyring)).toEqual(a.membership.status().configuration);
  await stop(4);
  expect((await start(4)).membership.status()).toMatchObject({ role: "voter", configuration: { epoch: 3 } });
});
