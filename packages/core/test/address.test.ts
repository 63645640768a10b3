import { expect, test } from "vitest";
import { formatAddress, parseAddress } from "../src/internal/address.js";

test.each([
  ["Node_1.Example:080", "node_1.example:80"],
  ["example.org.:0", "example.org.:0"],
  ["web.1:7", "web.1:7"],
  ["1e100:7", "1e100:7"],
  ["127.0.0.1:65535", "127.0.0.1:65535"],
  ["127.0.0.1.:7", "127.0.0.1:7"],
  ["[0:0::1]:7", "[::1]:7"],
  ["[::FFFF:10.0.0.1]:7", "[::ffff:a00:1]:7"],
  ["[FE80::1%Eth0]:7", "[fe80::1%Eth0]:7"],
])("the address %s is %s", (text, plain) => {
  expect(formatAddress(parseAddress(text))).toBe(plain);
});

test.each(["010.0.0.1", "10.0.1", "127.1", "2130706433", "0x7f.0.0.1", "0X7F000001", "1.2.3.4.5", "1.2.3.999", "0"])(
  "%s is refused, not read as some IPv4 address",
  (host) => {
    expect(parseAddress(`${host}:7`)).toBeUndefined();
  },
);

test.each([
  "",
  ":1",
  "h:",
  "h:65536",
  "h:-1",
  "::1:7",
  "[::g]:7",
  "[1.2.3.4]:7",
  "ws://h:1",
  "h:1/x",
  "u@h:1",
  7,
  null,
])("%j is no address", (text) => {
  expect(parseAddress(text)).toBeUndefined();
});

test("a name may be as long as DNS allows, and no longer", () => {
  expect(parseAddress(`${"a".repeat(253)}.:65535`)).toBeDefined();
  expect(parseAddress(`${"a".repeat(255)}:65535`)).toBeUndefined();
});
