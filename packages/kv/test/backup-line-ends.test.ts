import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readBackup, verifyBackup, writeBackup } from "../src/backup/file.js";

const RECORDS = [
  { key: "a\r\nb\r", revision: 1, value: Uint8Array.of(13, 10) },
  { key: "\uFEFFé", revision: 2, value: Uint8Array.of() },
];
const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
const [original, changed] = [join(directory, "original"), join(directory, "changed")];
const change = (edit) => writeFileSync(changed, edit(readFileSync(original, "utf8")));

beforeAll(() =>
  writeBackup(original, null, (append) => append(RECORDS).then(() => ({ revision: 2, stateHash: "0".repeat(64) }))),
);
afterAll(() => rmSync(directory, { recursive: true }));

const HARMLESS = [
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["CRLF, converted twice", (text) => text.replaceAll("\n", "\r\r\n")],
  ["mixed line ends", (text) => text.replace("\n", "\r\n")],
  ["a byte-order mark", (text) => `\uFEFF${text}`],
  ["no final newline", (text) => text.trimEnd()],
  ["more final newlines", (text) => `${text}\n\r\n`],
  ["empty lines between", (text) => text.replaceAll("\n", "\n\n")],
];

test.each(HARMLESS)("a backup with %s is the same backup", async (_, edit) => {
  change(edit);
  const records = [];
  for await (const record of readBackup(changed)) records.push(record);
  expect(records).toEqual(RECORDS);
  // With the same id, a restore that was cut off goes on from either copy.
  expect(await verifyBackup(changed)).toEqual(await verifyBackup(original));
});

test.each(HARMLESS)("%s hides no damage", async (_, edit) => {
  change((text) => edit(text.replace('"revision":1', '"revision":3')));
  await expect(verifyBackup(changed)).rejects.toThrow("its checksum does not match");
});

test.each([
  ["changed to CR", (text) => text.replaceAll("\n", "\r")],
  ["as UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["as UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
  ["a line that is too long", (text) => `${text}${"\r".repeat(4 * 1024 * 1024)}more`],
])("one that cannot be read is refused with %j", async (reason, edit) => {
  change(edit);
  await expect(verifyBackup(changed)).rejects.toThrow(reason);
});
