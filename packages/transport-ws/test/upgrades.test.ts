import { once } from "node:events";
import { createServer, IncomingMessage } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { generate } from "selfsigned";
import { describe, expect, onTestFinished, test } from "vitest";
import { linked, planCluster, until } from "./cluster.js";

const { cert, private: key } = await generate([{ name: "commonName", value: "mesh" }], {
  keyType: "ec",
  algorithm: "sha256",
  extensions: [{ name: "subjectAltName", altNames: [{ type: 7, ip: "127.0.0.1" }] }],
});

/** What `curl --http2` adds to a request. */
const OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA\r\n";
const offer = (line, rest = "\r\n") => `${line} HTTP/1.1\r\nHost: app.test\r\n${OFFER}${rest}`;

class OwnRequest extends IncomingMessage {}

describe.each(["ws", "wss"])("a server that a %s mesh shares", (scheme) => {
  async function serve() {
    const requests = [];
    async function answer(request, response) {
      requests.push(request);
      let body = "";
      for await (const chunk of request) body += chunk;
      response.end(`<${request.method} ${request.url} ${request.headers.upgrade} ${body.length} ${body.slice(-5)}>`);
    }
    const options = { cert, key, IncomingMessage: OwnRequest };
    const server = (scheme === "wss" ? createSecureServer : createServer)(options, answer);
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const target = { host: "127.0.0.1", port: server.address().port, ca: cert };
    const plan = await planCluster(["a", "b"]);
    const members = [
      { ...plan.members[0], address: undefined },
      { ...plan.members[1], address: `${scheme}://127.0.0.1:${target.port}/nic` },
    ];

    /** Opens one connection. The function sends on it, and gives the answer's body, or all that came if it closes. */
    function call() {
      const socket = (scheme === "wss" ? connectSecurely : connect)(target).on("error", () => {});
      onTestFinished(() => void socket.destroy());
      let received = "";
      socket.on("data", (chunk) => {
        received += chunk;
      });
      return async (text, awaited = /<.*>/) => {
        received = "";
        socket.write(text);
        await until(() => awaited.test(received) || socket.destroyed);
        return awaited.exec(received)?.[0] ?? received;
      };
    }
    return {
      ...{ server, requests, call },
      attach: () => plan.start("b", { members, listen: { server } }),
      dial: () => plan.start("a", { members, listen: undefined, tls: { ca: cert } }),
    };
  }

  test("answers requests that offer HTTP/2 as it did without the mesh, all on one connection", async () => {
    const { server, requests, call, attach, dial } = await serve();
    let connections = 0;
    server.on("connection", () => connections++);
    const ask = call();
    async function expectAnswers() {
      expect(await ask(offer("GET /orders?page=2"))).toBe("<GET /orders?page=2 h2c 0 >");
      expect(await ask(offer("GET /nic"))).toBe("<GET /nic h2c 0 >");
      const long = `Content-Length: 200005\r\n\r\n${"x".repeat(200_000)}hello`;
      expect(await ask(offer("POST /orders", long))).toBe("<POST /orders h2c 200005 hello>");
      const chunked = "Transfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n";
      expect(await ask(offer("PUT /orders", chunked))).toBe("<PUT /orders h2c 5 hello>");
      const waiting = offer("PUT /late", "Expect: 100-continue\r\nContent-Length: 2\r\n\r\n");
      expect(await ask(waiting, /100 Continue/)).toBe("100 Continue");
      expect(await ask("hi")).toBe("<PUT /late h2c 2 hi>");
      expect(await ask("GET /plain HTTP/1.1\r\nHost: app.test\r\n\r\n")).toBe("<GET /plain undefined 0 >");
    }
    await expectAnswers();
    const b = await attach();
    await expectAnswers();
    expect(connections).toBe(1);
    expect(requests.every((request) => request instanceof OwnRequest)).toBe(true);
    expect(b.mesh.status().refused).toEqual({});
    await linked(await dial(), b);
  });

  test("leaves other upgrades and CONNECT to the application's own listeners", async () => {
    const { server, call, attach } = await serve();
    await attach();
    server.on("connect", (_, stream) => stream.end("<tunnel>"));
    expect(await call()(offer("CONNECT app.test:80"))).toBe("<tunnel>");
    server.on("upgrade", (request, stream) => stream.end(`<upgraded to ${request.headers.upgrade}>`));
    expect(await call()(offer("GET /orders"))).toBe("<upgraded to h2c>");
    // Those listeners leave the mesh's path alone.
    expect(await call()(offer("GET /nic"))).toBe("<GET /nic h2c 0 >");
  });

  test("is as it was once the mesh has closed", async () => {
    const { server, attach } = await serve();
    const hooks = () =>
      Reflect.ownKeys(server).flatMap((key) => (typeof server[key] === "function" ? server[key] : []));
    const before = hooks();
    const { stop } = await attach();
    expect(hooks()).not.toEqual(before);
    await stop();
    expect(hooks()).toEqual(before);
  });
});
