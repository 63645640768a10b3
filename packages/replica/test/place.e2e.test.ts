import { execSync } from "node:child_process";
import { closeSync, mkdirSync, openSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { open as openLmdb } from "lmdb";
import { describe, expect, test } from "vitest";
import { bytes, directory, elsewhere, intercepting, program, useDirectories, works } from "./support/directories.js";

useDirectories();

const KEY = bytes(1);
const hasRsync = works("rsync --version");

/** Runs a command beside the directory, later than the last write by more than a tick of the file system's clock. */
async function sh(line) {
  await delay(15);
  execSync(line, { cwd: dirname(directory) });
}

/** One run, which adds 1 to a counter. Resolves with the place, and the count that it found. */
async function run(meanwhile = async (_count) => {}) {
  const storage = await openLmdbStorage(directory);
  const found = storage.get(KEY)?.[0] ?? 0;
  const count = () => storage.write([[KEY, bytes((storage.get(KEY)?.[0] ?? 0) + 1)]]);
  await count();
  await meanwhile(count);
  await storage.close();
  return { place: storage.place, found };
}

/** A run as version 0.1.0 makes it. */
async function runOfRelease() {
  mkdirSync(directory, { recursive: true });
  const options = { noSubdir: true, keyEncoding: "binary", encoding: "binary", overlappingSync: false };
  const database = openLmdb({ path: join(directory, "data.mdb"), ...options });
  closeSync(openSync(join(directory, "place"), "a"));
  await database.put(KEY, bytes((database.get(KEY)?.[0] ?? 0) + 1));
  await database.close();
  const { ino, birthtimeMs } = statSync(join(directory, "place"));
  return { place: `${ino} ${Math.floor(birthtimeMs / 1000)}` };
}

const BACK_UP = "cp -a data.d backup";

/** Each leaves a backup in which the count is 1, and a directory in which it is higher. */
const HISTORIES = {
  "between two runs": async () => {
    await run();
    await sh(BACK_UP);
    return run();
  },
  "during the last run": () => run((count) => sh(BACK_UP).then(count)),
  "during a run that was killed": async () => {
    const { line, exited } = elsewhere(`
      await storage.write([[Uint8Array.of(1), Uint8Array.of(1)]]);
      (await import("node:child_process")).execSync(${JSON.stringify(BACK_UP)}, { cwd: directory + "/.." });
      await new Promise((resolve) => setTimeout(resolve, 15));
      await storage.write([[Uint8Array.of(1), Uint8Array.of(2)]]);
      fs.writeSync(1, storage.place + "\\n");
      process.kill(process.pid, "SIGKILL");`);
    await exited;
    return { place: await line() };
  },
  "under version 0.1.0": async () => {
    await runOfRelease();
    await sh(BACK_UP);
    return run();
  },
};

// The tests are too quick for rsync's check of whole seconds, hence its -c.
const RESTORES = [
  "cp -a backup/. data.d/",
  "cp -r backup/. data.d/",
  "cp backup/data.mdb data.d/",
  "cp -p backup/data.mdb data.d/",
  "mv backup/data.mdb data.d/",
  "rm data.d/* && cp -a backup/. data.d/",
  "tar -C backup -cf - . | tar -C data.d -xf -",
  "rsync -ac backup/ data.d/",
  "rsync -ac --delete backup/ data.d/",
  "rsync -ac --inplace backup/ data.d/",
  "rsync -ac --inplace --delete backup/ data.d/",
];

describe.each(Object.keys(HISTORIES))("a backup taken %s", (history) => {
  test.for(RESTORES)("is a copy after: %s", async (restore, { skip }) => {
    skip(restore.startsWith("rsync") && !hasRsync, "rsync is not installed");
    const before = await HISTORIES[history]();
    await sh(restore);
    const after = await run();
    expect(after.found).toBe(1);
    expect(after.place).not.toBe(before.place);
    expect(await run()).toEqual({ place: after.place, found: 2 });
  });
});

test("a backup that is put back again and again gets a new place each time", async () => {
  const places = [(await HISTORIES["between two runs"]()).place];
  for (let i = 0; i < 3; i++) {
    await sh(RESTORES[0]);
    places.push((await run()).place);
  }
  expect(new Set(places).size).toBe(4);
});

test("a backup that shares all files but the data with the directory is a copy", async () => {
  await run();
  await sh("mkdir backup && ln data.d/* backup/ && rm backup/data.mdb && cp -p data.d/data.mdb backup/");
  const { place } = await run();
  await sh("rm -r data.d && mv backup data.d");
  expect((await run()).place).not.toBe(place);
});

test("a directory is a copy once its file `place` has been deleted", async () => {
  const { place } = await run();
  await sh("rm data.d/place");
  expect((await run()).place).not.toBe(place);
});

test.each([
  "chmod -R g+r data.d",
  "chown -R $(id -u):$(id -g) data.d",
  "mkdir links && ln data.d/* links/",
  "cp -a data.d backup",
  "mv data.d moved && mv moved data.d",
  "rm data.d/*lock data.d/owner.mdb",
])("a directory is no copy after: %s", async (line) => {
  const { place } = await run();
  await sh(line);
  expect([await run(), await run()]).toEqual([1, 2].map((found) => ({ place, found })));
});

test("a directory keeps its place from version 0.1.0, and back", async () => {
  const { place } = await runOfRelease();
  expect([(await run()).place, (await runOfRelease()).place, (await run()).place]).toEqual([place, place, place]);
});

test("a backup put back under version 0.1.0 is a copy at the first start of this one", async () => {
  await runOfRelease();
  await sh(BACK_UP);
  const { place } = await runOfRelease();
  await sh(RESTORES[0]);
  expect((await run()).place).not.toBe(place);
});

test("Node and Deno find the same place, and Deno notices a copy", async () => {
  const onDeno = async (end) => {
    const write = "await storage.write([[Uint8Array.of(2), crypto.getRandomValues(new Uint8Array(8))]]);";
    const { line, exited } = elsewhere(`${write} console.log(storage.place); ${end}`, { deno: true });
    await exited;
    return line();
  };
  const { place } = await run();
  await sh(BACK_UP);
  const [close, crash] = ["await storage.close();", "process.exit();"];
  expect([await onDeno(crash), await onDeno(close), (await run()).place]).toEqual([place, place, place]);
  await sh(RESTORES[0]);
  expect(await onDeno(close)).not.toBe(place);
});

test.each(["first", "later"])(
  "a %s run that is cut off at any step leaves a directory that starts, and is no copy",
  async (which) => {
    // From the cut on, no call has any effect, so the files are as after kill -9. The last line shows the number of steps.
    const { line } = program(`
    let left = Infinity;
    ${intercepting(`(name, call) => {
      if (name !== "statSync" && left-- <= 0) throw new Error("cut off");
      return call();
    }`)}
    const run = async () => {
      const storage = await openLmdbStorage(directory);
      await storage.write([[Uint8Array.of(1), crypto.getRandomValues(new Uint8Array(8))]]).finally(storage.close);
      return storage.place;
    };
    let place = await run();
    for (let step = 0, done = false; !done && step < 200; step++) {
      if (${which === "first"}) fs.rmSync(directory, { recursive: true });
      left = step;
      const cutOff = await run().catch(() => undefined);
      [done, left] = [left >= 0, Infinity];
      const next = await run();
      if (${which === "first"}) place = cutOff ?? next;
      if (next !== place) console.log("a copy after step " + step);
      if (done) console.log(step);
    }`);
    expect(Number(await line())).toBeGreaterThan(25);
    expect(readdirSync(directory).filter((name) => name.startsWith("marker"))).toHaveLength(1);
  },
);

test.each([
  ["0", "0"],
  ["its ctime", "stats.ctimeNs"],
])(
  "where a file's time of birth is %s, a restart is no copy, and a copy with a reused number is one",
  async (_, birth) => {
    const start = async () => {
      const { line, exited } = program(`${intercepting(`(name, call) => {
        const stats = call();
        if (name !== "statSync" || !stats) return stats;
        if (typeof stats.ino === "bigint") return Object.assign(stats, { ino: 7n, birthtimeNs: BigInt(${birth}) });
        return Object.assign(stats, { ino: 7, birthtimeMs: 0 });
      }`)}
      const storage = await openLmdbStorage(directory);
      await storage.write([[Uint8Array.of(1), crypto.getRandomValues(new Uint8Array(8))]]);
      await storage.close();
      console.log(storage.place);`);
      await exited;
      return line();
    };
    expect(await start()).toBe("7 0");
    await sh(BACK_UP);
    expect(await start()).toBe("7 0");
    await sh("rm data.d/* && cp -a backup/. data.d/");
    expect(await start()).toMatch(/^7 0 \w+$/);
  },
);
