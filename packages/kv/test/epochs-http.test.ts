import { generateIdentity } from "@nic/transport-ws";
import { expect, test } from "vitest";
import { expectProblem, openSocket, send } from "../../../test/harness/http.js";
import { until } from "../../../test/harness/until.js";
import { settingsOf } from "../src/api/members.js";
import { serveInstantly } from "./support/instant-server.js";

const KEYED = { settings: settingsOf([{ name: "alice", publicKey: generateIdentity().publicKey }]) };

test("an open watch goes on through a change, and ends once the cluster has client keys", async () => {
  const { port, replica, store } = await serveInstantly();
  const { socket, heard } = openSocket(port);
  socket.write("GET /v1/watch HTTP/1.1\r\nhost: localhost\r\n\r\n");
  await until("the watch", () => heard().includes("from revision"));
  replica.reconfigure({ settings: settingsOf() });
  await send(port, "PUT", "/v1/kv/open", "1");
  await until("the watch", () => heard().includes('"open"'));
  replica.reconfigure(KEYED);
  await store.write({ op: "put", key: "private", value: new Uint8Array(1) });
  await until("the watch", () => heard().endsWith("0\r\n\r\n"));
  socket.destroy();
  expect(heard()).toContain("only its listed client keys");
  expect(heard()).not.toContain("private");
});

test.each(["/v1/kv/k", "/v1/kv?prefix=", "/v1/watch"])(
  "GET %s shows nothing if its read finds that the cluster now has client keys",
  async (path) => {
    const { port, replica } = await serveInstantly();
    await send(port, "PUT", "/v1/kv/k", "1");
    replica.read = async (query) => {
      replica.reconfigure(KEYED);
      return replica.readLocal(query);
    };
    expectProblem(await send(port, "GET", path), 401, "unauthorized");
  },
);
