import { cpSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { platform } from "node:process";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { freeBytesAt } from "../src/storage/files.js";
import { bytes, directory, elsewhere, open, useDirectories } from "./support/directories.js";

const plain = (entries) => [...entries].map((entry) => entry.map((part) => [...part]));

useDirectories();

test.runIf(platform === "linux")("maps a growing file once, and keeps it no longer than its data needs", async () => {
  const storage = await open();
  for (let i = 0; i < 8; i++) await storage.write([[bytes(i), new Uint8Array(2 ** 19)]]);

  const file = join(directory, "data.mdb");
  const maps = readFileSync("/proc/self/maps", "utf8").split("\n");
  expect(maps.filter((line) => line.endsWith(file))).toHaveLength(1);
  expect(statSync(file).size).toBeLessThan(2 ** 23);
});

test.runIf(platform === "linux" && !("Deno" in globalThis) && freeBytesAt(tmpdir()) > 2 ** 31)(
  "takes space ahead for small writes, and writes no zeros for a large one",
  async () => {
    const storage = await open();
    const holeBytes = () => {
      const { size, blocks } = statSync(join(directory, "data.mdb"));
      return size - 512 * blocks;
    };
    for (let i = 0; i < 64; i++) await storage.write([[bytes(i), new Uint8Array(8192)]]);
    expect(holeBytes()).toBeLessThanOrEqual(0);
    await storage.write([[bytes(64), new Uint8Array(2 ** 22)]]);
    expect(holeBytes()).toBeGreaterThan(2 ** 21);
  },
);

test("keeps keys in byte order, with long keys and empty values, across a reopening", async () => {
  const long = new Uint8Array(1538).fill(7);
  const first = await open();
  const keys = [bytes(0), bytes(0, 0), bytes(0, 255), bytes(1), long, bytes(128), bytes(254, 0)];
  await first.write(keys.toReversed().map((key) => [key, key.subarray(1)]));
  await first.close();

  const storage = await open();
  expect(plain(storage.range(bytes(0), bytes(255)))).toEqual(plain(keys.map((key) => [key, key.subarray(1)])));
  expect(plain(storage.range(bytes(0, 0), long)).map(([key]) => key)).toEqual([[0, 0], [0, 255], [1]]);
  expect(storage.get(bytes(0))).toHaveLength(0);
  expect(storage.get(bytes(2))).toBeUndefined();
});

test("applies writes in the order of the calls, and each wholly or not at all", async () => {
  const storage = await open();
  const [a, b] = [bytes(1), bytes(2)];
  await Promise.all([
    storage.write([
      [a, bytes(1)],
      [b, bytes(1)],
    ]),
    storage.write([[a, bytes(2)]]),
    storage.write([[b, undefined]]),
    storage.write([]),
  ]);
  const refused = storage.write([
    [a, bytes(3)],
    [new Uint8Array(2000), bytes(3)],
  ]);
  await expect(refused).rejects.toThrow("A key must take");
  expect(plain(storage.range(bytes(0), bytes(255)))).toEqual([[[1], [2]]]);
});

test("refuses a directory that this process has open, until it is closed", async () => {
  const first = await open();
  await expect(open()).rejects.toMatchObject({ code: "STORAGE_REFUSED" });
  await first.write([[bytes(1), bytes(1)]]);
  await first.close();
  expect([...(await open()).get(bytes(1))]).toEqual([1]);
});

test("refuses a directory that another process has open, and takes it over after kill -9", async () => {
  const { child, exited, line } = elsewhere(`
    await storage.write([[Uint8Array.of(1), Uint8Array.of(42)]]);
    setInterval(() => console.log("written"), 20);`);
  expect(await line()).toBe("written");
  // A refused attempt must leave the owner's lock as it was.
  for (let attempt = 0; attempt < 2; attempt++) {
    const message = `The data directory ${directory} is in use by process ${child.pid}.`;
    await expect(open()).rejects.toMatchObject({ code: "STORAGE_REFUSED", message });
  }
  child.kill("SIGKILL");
  await exited;
  expect([...(await open()).get(bytes(1))]).toEqual([42]);
});

test("rejects a write that the file cannot grow for, keeps none of it, and lets the process live", async () => {
  const { exited, line, stderr } = elsewhere(
    `await storage.write([[Uint8Array.of(1), Uint8Array.of(1)]]);
    const changes = [[Uint8Array.of(1), Uint8Array.of(2)], [Uint8Array.of(2), new Uint8Array(2 ** 23)]];
    console.log(await storage.write(changes).then(() => "written", () => "rejected"));
    await storage.close();
    console.log("closed");`,
    { setUp: "ulimit -f 2048" },
  );
  expect([await line(), await line(), await exited]).toEqual(["rejected", "closed", [0, null]]);
  expect(await stderr).toBe("");
  expect(plain((await open()).range(bytes(0), bytes(255)))).toEqual([[[1], [1]]]);
});

test("a file whose pages are damaged is refused or can be read, and never kills the process", async () => {
  const storage = await openLmdbStorage(directory);
  for (const size of [100, 50, 0]) {
    const keys = Array.from({ length: size ? 1500 : 500 }, (_, i) => bytes(i >> 8, i));
    await storage.write(keys.map((key, i) => [key, size ? new Uint8Array(i % 100 ? size : 9000) : undefined]));
  }
  await storage.close();
  const file = join(directory, "data.mdb");
  const sound = readFileSync(file);
  const { random } = createSimulation({ seed: 1 });
  // The file ends in zeros, which are room for later writes.
  const used = sound.findLastIndex((byte) => byte !== 0);
  const anywhere = () => random.integer(4096, used - 4096);
  const damages = [
    () => sound,
    () => sound.subarray(0, anywhere()),
    (at = anywhere()) => Buffer.from(sound).fill(0, at, at + 4096),
    (at = anywhere()) => Buffer.from(sound).fill(random.integer(1, 255), at, at + 300),
  ];

  const outcomes = [];
  for (let i = 0; i < 80; i++) {
    writeFileSync(file, damages[i % 4]());
    const opened = await openLmdbStorage(directory).catch((error) => error);
    if (opened instanceof Error)
      expect([i % 4 > 0, opened.message]).toEqual([true, expect.stringContaining("damaged")]);
    else {
      if (i % 4 < 2) expect([...opened.range(bytes(0), bytes(255))]).toHaveLength(1000);
      else expect([...opened.range(bytes(0), bytes(255))].length).toBeLessThanOrEqual(1000);
      await opened.close();
    }
    outcomes.push(opened instanceof Error);
  }
  expect(outcomes.filter(Boolean).length).toBeGreaterThan(15);
});

test("its place stays through a reopening, and is another in a copy", async () => {
  const [original, copy] = [directory, `${directory}.copy`];
  const placeOf = async (path) => {
    const storage = await openLmdbStorage(path);
    await storage.close();
    return storage.place;
  };
  const place = await placeOf(original);
  cpSync(original, copy, { recursive: true, preserveTimestamps: true });
  expect(await placeOf(original)).toBe(place);
  expect(await placeOf(copy)).not.toBe(place);
});

test("names a directory that cannot be made in one line", async () => {
  writeFileSync(join(directory, "../../new"), "");
  const message = expect.stringMatching(/^The data directory .* could not be opened: ENOTDIR.*$/);
  await expect(open()).rejects.toMatchObject({ code: "STORAGE_FAILED", message });
});
