import { NicError } from "@nic/core";
import { expect, test } from "vitest";
import { formatUrl, parseEndpoint } from "../src/endpoint.js";
import { createMesh, generateIdentity } from "../src/index.js";
import { formatKey } from "../src/keys/identity.js";
import { parseOptions } from "../src/options/config.js";
import { createRelay, planCluster } from "./cluster.js";

const outsider = generateIdentity();
const second = (change) => (options) => ({ members: [options.members[0], { ...options.members[1], ...change }] });
const shared = (field) => (options) => second({ [field]: options.members[0][field] })(options);

test.each([
  ["no cluster", () => ({ cluster: "" }), /option cluster must be 1 to 255 bytes/],
  ["a misspelt option", () => ({ setings: {} }), /no option "setings"/],
  ["no members", () => ({ members: [] }), /at least one member/],
  ["a member that is no object", () => ({ members: [null] }), /members\[0\] must be an object/],
  ["a name twice", shared("name"), /Two members have the name "a"/],
  ["a key twice", shared("publicKey"), /"a" and "b" have the same public key/],
  ["an address twice", shared("address"), /"a" and "b" have the same address, ws:..127/],
  ["a long name", second({ name: "é".repeat(128) }), /name of members\[1\] must be 1 to 255 bytes/],
  ["a broken name", second({ name: "\ud800" }), /name of members\[1\]/],
  ["a name that no value can hold", second({ name: "__proto__" }), /cannot be "__proto__"/],
  ["no port", second({ address: "localhost\n" }), /address of member "b" must be host:port.*"localhost\\n"/],
  ["port 0", second({ address: "localhost:0" }), /address of member "b", localhost:0, cannot be dialled/],
  ["a secret as a public key", second({ publicKey: outsider.secretKey }), /publicKey of member "b" is a secret key/],
  ["a secret as an address", second({ address: outsider.secretKey }), /address of member "b"/],
  ["a weak key", second({ publicKey: formatKey("public", new Uint8Array(32)) }), /"b" is a weak Ed25519 key/],
  ["no identity", () => ({ identity: undefined }), /option identity/],
  ["an outsider's identity", () => ({ identity: outsider }), /no member has the public key nic_public_/],
  [
    "halves of two identities",
    ({ identity }) => ({ identity: { ...identity, secretKey: outsider.secretKey } }),
    /does not belong to its secretKey/,
  ],
  ["a bare port to listen on", () => ({ listen: 7000 }), /option listen must be host:port/],
  ["a setting that is no number", () => ({ settings: { d: Number.NaN } }), /setting "d" must be/],
  ["settings in a Map", () => ({ settings: new Map([["d", 1]]) }), /settings must be a plain object/],
  ["long settings", () => ({ settings: { d: "x".repeat(3000) } }), /settings takes more than 2048 bytes/],
  ["onEvent that cannot be called", () => ({ onEvent: "log" }), /onEvent must be a function/],
  ["an unknown frame mode", () => ({ frames: "plain" }), /frames must be "signed" or "sealed", not "plain"/],
  ["a delay as text", () => ({ maxDelayMs: "200" }), /maxDelayMs must be a number above 0, not "200"/],
  ["no delay", () => ({ maxDelayMs: 0 }), /maxDelayMs must be a number above 0/],
  ["a misspelt limit", () => ({ limits: { messageSize: 1 } }), /no option "messageSize" in limits/],
  [
    "a limit out of range",
    () => ({ limits: { handshakeMs: 1 } }),
    /limits.handshakeMs must be a whole number from 100/,
  ],
  ["a buffer too small for its messages", () => ({ limits: { sendBufferBytes: 2 ** 24 } }), /at least twice/],
  [
    "two members that nobody can dial",
    ({ members }) => ({ members: members.map((each) => ({ ...each, address: undefined })) }),
    /"a" and "b" both lack an address/,
  ],
  ["too many members", () => ({ members: new Array(513) }), /up to 512 members/],
  ["a server that is none", () => ({ listen: { server: { on() {} } } }), /listen.server must be a server/],
  ["null to listen on", () => ({ listen: null }), /option listen must be/],
  ["a port in use", () => ({ listen: undefined }), /Cannot listen on 127.0.0.1:\d+: the port is in use/],
])("%s is refused in one line that names the cause", async (_, change, cause) => {
  const { members, identities } = await planCluster(["a", "b"]);
  const options = { cluster: "test", members, identity: identities.a, listen: "127.0.0.1:0" };
  const error = await createMesh({ ...options, ...change(options) }).then(
    (mesh) => mesh.close(),
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(NicError);
  expect(error.code).toBe("INVALID_CONFIG");
  expect(error.message).toMatch(cause);
  expect(error.message).not.toMatch(/\n|nic_secret_[0-9a-f]/);
});

test("no options at all are refused too", async () => {
  await expect(createMesh()).rejects.toMatchObject({ code: "INVALID_CONFIG" });
});

test.each([
  ["h:1", "ws://h:1/"],
  ["ws://H", "ws://h:80/"],
  ["WSS://h/Mesh/v1.0/", "wss://h:443/Mesh/v1.0/"],
  ["wss://[0::1]:7/nic", "wss://[::1]:7/nic"],
])("a member at %s is dialled at %s", (text, url) => {
  expect(formatUrl(parseEndpoint(text))).toBe(url);
});

test.each([
  "h",
  "https://h",
  "ws://",
  "ws://u@h",
  "ws://h/a?b",
  "ws://h/a#b",
  "ws://h/../a",
  "ws://h//",
  "ws://h/a b",
  "ws://010.0.0.1",
  "[fe80::1%eth0]:7",
  "h.1:7",
])("%j is no member's address", (text) => {
  expect(parseEndpoint(text)).toBeUndefined();
});

test("the limits that are given are used, and the others follow from them and from d", () => {
  const members = [{ name: "solo", publicKey: outsider.publicKey }];
  const options = { cluster: "test", members, identity: outsider, maxDelayMs: 1_000 };
  expect(parseOptions({ ...options, limits: { messageBytes: 2 ** 25, unprovenConnections: 0 } }).limits).toMatchObject({
    messageBytes: 2 ** 25,
    unprovenConnections: 0,
    sendBufferBytes: 2 ** 26,
    handshakeMs: 25_000,
    tickMs: 2_500,
  });
});

test("a cluster of one works", async () => {
  const identity = generateIdentity();
  const members = [{ name: "solo", address: (await createRelay()).address, publicKey: identity.publicKey }];
  const mesh = await createMesh({ cluster: "test", members, identity, listen: "127.0.0.1:0" });
  mesh.broadcast("anyone?");
  expect([mesh.self, mesh.members]).toEqual(["solo", ["solo"]]);
  expect(mesh.status()).toMatchObject({ peers: [], dropped: {} });
  await mesh.close();
});
