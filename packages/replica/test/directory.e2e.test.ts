import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { open as openLmdb } from "lmdb";
import { describe, expect, test } from "vitest";
import {
  bytes,
  directory,
  elsewhere,
  intercepting,
  open,
  program,
  root,
  useDirectories,
  works,
} from "./support/directories.js";

useDirectories();

const path = (name) => join(directory, name);
const HOLD = `console.log("open"); setInterval(() => {}, 1000);`;
const TRY = `console.log(await openLmdbStorage(directory).then((s) => s.close().then(() => "opened"), (e) => e.message));`;
const WITHOUT_ADDON = `
  const { Module } = await import("node:module");
  const load = Module._load;
  Module._load = (name, ...rest) => load(name === "fs-native-extensions" ? "./absent" : name, ...rest);`;
/** The lock of version 0.1.0, which prints the other readers. */
const AS_RELEASE = `
  const owner = (await import("lmdb")).open({ path: directory + "/owner.mdb", noSubdir: true, overlappingSync: false });
  globalThis.read = owner.useReadTransaction();
  owner.readerCheck();
  console.log([...owner.readerList().matchAll(/^\\s*(\\d+) /gm)].map((m) => m[1]).filter((id) => id != process.pid).join());`;
const CONTAINER = ["unshare", "--user", "--map-root-user", "--pid", "--kill-child"];
const MOUNTS = ["unshare", "--user", "--map-root-user", "--mount"];

async function used() {
  const storage = await openLmdbStorage(directory);
  await storage.write([[bytes(1), bytes(42)]]);
  await storage.close();
  return storage.place;
}

describe("the lock", () => {
  test("keeps out a worker thread, and is freed when a worker that holds it is terminated", async () => {
    const inWorker = () =>
      new Worker(
        `const { parentPort } = require("node:worker_threads");
        import(${JSON.stringify(pathToFileURL(join(root, "dist/lmdb.js")))})
          .then(({ openLmdbStorage }) => openLmdbStorage(${JSON.stringify(directory)}))
          .then(() => "opened", (error) => error.code)
          .then((outcome) => parentPort.postMessage(outcome));
        setInterval(() => {}, 1000);`,
        { eval: true },
      );
    const owner = inWorker();
    expect(await once(owner, "message")).toEqual(["opened"]);
    const second = inWorker();
    expect(await once(second, "message")).toEqual(["STORAGE_REFUSED"]);
    await second.terminate();
    await expect(open()).rejects.toMatchObject({ code: "STORAGE_REFUSED" });
    await owner.terminate();
    await open();
  });

  test.each([false, true])("outlasts its owner's copying of the directory (Deno: %s)", async (deno) => {
    const copy = `for (const name of fs.readdirSync(directory)) fs.readFileSync(directory + "/" + name);`;
    const owner = elsewhere(`${copy} ${HOLD}`, { deno });
    expect(await owner.line()).toBe("open");
    expect(await program(TRY, { deno }).line()).toContain(`is in use by process ${owner.child.pid}.`);
  });

  test.each([false, true])("keeps out the other runtime (the owner is Deno: %s)", async (deno) => {
    const owner = elsewhere(HOLD, { deno });
    expect(await owner.line()).toBe("open");
    expect(await program(TRY, { deno: !deno }).line()).toContain(`is in use by process ${owner.child.pid}.`);
  });

  test.for(["", WITHOUT_ADDON])("keeps out a container with the same process id (%#)", async (start, { skip }) => {
    skip(!works(`${CONTAINER.join(" ")} true`), "this user cannot make namespaces");
    const owner = program(`${start} await openLmdbStorage(directory); ${HOLD}`, { under: CONTAINER });
    expect(await owner.line()).toBe("open");
    expect(await program(start + TRY, { under: CONTAINER }).line()).toMatch(/in use by .* in another container\.$/);
  });

  test("holds within a process and against others on a system that the addon has no binary for", async () => {
    const owner = program(`${WITHOUT_ADDON} await openLmdbStorage(directory); ${TRY} ${HOLD}`);
    expect([await owner.line(), await owner.line()]).toEqual([expect.stringContaining("by this process"), "open"]);
    expect(readdirSync(directory)).not.toContain("lock");
    await expect(open()).rejects.toThrow(`in use by process ${owner.child.pid}.`);
  });

  test("keeps out version 0.1.0, and is kept out by it", async () => {
    const storage = await open();
    const refused = program(AS_RELEASE);
    expect(await refused.line()).toBe(String(process.pid));
    await Promise.all([refused.exited, storage.close()]);

    const owner = program(AS_RELEASE + HOLD);
    expect(await owner.line()).toBe("");
    for (let i = 0; i < 2; i++) await expect(open()).rejects.toThrow(`in use by process ${owner.child.pid}.`);
  });

  test("has an owner stop writing once another process has got past it", async () => {
    const storage = await open();
    await storage.write([[bytes(1), bytes(1)]]);
    await storage.write([]);
    await program(`
      const options = { path: directory + "/data.mdb", noSubdir: true, overlappingSync: false };
      await (await import("lmdb")).open(options).put("other", 1);`).exited;
    await expect(storage.write([[bytes(1), bytes(2)]])).rejects.toThrow("Another process has written");
  });

  test.each(["owner.mdb", "owner.mdb-lock", "data.mdb-lock", "lock"])(
    "costs nothing if %s is damaged",
    async (name) => {
      const place = await used();
      const sound = readFileSync(path(name));
      for (const damaged of [
        "",
        sound.subarray(0, 100),
        sound.subarray(0, 4096),
        Buffer.alloc(9000, 0xa5),
        Buffer.from(sound).fill(0xff, Math.min(40, sound.length)),
      ]) {
        writeFileSync(path(name), damaged);
        const storage = await open();
        expect([storage.place, storage.get(bytes(1))[0]]).toEqual([place, 42]);
        await storage.close();
      }
    },
  );
});

describe("data.mdb", () => {
  test.each([undefined, 0, 1, 159, 4096, 8192])("of a used directory is refused at %s bytes", async (size) => {
    await used();
    if (size === undefined) rmSync(path("data.mdb"));
    else writeFileSync(path("data.mdb"), readFileSync(path("data.mdb")).subarray(0, size));
    await expect(open()).rejects.toThrow("data.mdb is damaged");
    // The marker is evidence too.
    rmSync(path("place"));
    await expect(open()).rejects.toMatchObject({ code: "STORAGE_FAILED" });
    expect(statSync(path("data.mdb"), { throwIfNoEntry: false })?.size).toBe(size);
  });

  test("is made anew if a first start was cut off while it wrote it", async () => {
    mkdirSync(directory, { recursive: true });
    await openLmdb({ path: path("data.mdb"), noSubdir: true, overlappingSync: false }).close();
    const fresh = readFileSync(path("data.mdb"));
    for (const left of ["", fresh.subarray(0, 100), fresh.subarray(0, 4096), Buffer.alloc(8192)]) {
      for (const name of readdirSync(directory)) rmSync(path(name));
      writeFileSync(path("data.mdb"), left);
      await used();
    }
    expect([...(await open()).get(bytes(1))]).toEqual([42]);
  });

  test("is never made anew if it shows a write, even when it is alone", async () => {
    await used();
    const sound = readFileSync(path("data.mdb")).subarray(0, 16_384);
    for (const left of [sound.subarray(0, 8192), Buffer.from(sound).fill(0, 0, 8192)]) {
      for (const name of readdirSync(directory)) rmSync(path(name));
      writeFileSync(path("data.mdb"), left);
      await expect(open()).rejects.toThrow("data.mdb is damaged");
      expect(readFileSync(path("data.mdb")).equals(left)).toBe(true);
    }
  });
});

test("files are private in a directory that was made beforehand, and those of version 0.1.0 become so", async () => {
  mkdirSync(directory, { recursive: true, mode: 0o755 });
  const modes = () => new Set(readdirSync(directory).map((name) => statSync(path(name)).mode & 0o777));
  await elsewhere("await storage.close();", { setUp: "umask 0" }).exited;
  expect(modes()).toEqual(new Set([0o600]));
  for (const name of ["data.mdb", "data.mdb-lock", "owner.mdb", "owner.mdb-lock"]) chmodSync(path(name), 0o644);
  await used();
  expect(modes()).toEqual(new Set([0o600]));
  chmodSync(path("data.mdb"), 0o640);
  await used();
  expect(modes()).toEqual(new Set([0o600, 0o640]));
});

test("a disk with any amount of room gives an error or success, prints nothing, and works once there is more", async ({
  skip,
}) => {
  mkdirSync(directory, { recursive: true });
  const setUp = `mount -t tmpfs -o size=1m tmpfs '${directory}'`;
  skip(!works(`${MOUNTS.join(" ")} ${setUp}`), "this user cannot mount a small file system");
  const { line, exited, stderr } = program(
    `const outcomes = new Set();
    for (let kib = 0; kib <= 600; kib += kib < 100 ? 4 : 100) {
      fs.writeFileSync(directory + "/filler", Buffer.alloc((1024 - kib) * 1024));
      let [storage, written] = [undefined, 0];
      try {
        storage = await openLmdbStorage(directory + "/data");
        for (; written < 200; written++) await storage.write([[Uint8Array.of(written), new Uint8Array(9000)]]);
      } catch (error) {
        outcomes.add((written ? "later " : storage ? "opened " : "start ") + /no space/i.test(error.message));
      }
      await storage?.close();
      fs.rmSync(directory + "/filler");
      storage = await openLmdbStorage(directory + "/data");
      if ([...storage.range(Uint8Array.of(0), Uint8Array.of(255))].length !== written) outcomes.add("lost");
      await storage.close();
      fs.rmSync(directory + "/data", { recursive: true });
    }
    console.log([...outcomes].join());`,
    { under: MOUNTS, setUp },
  );
  expect([await line(), await exited, await stderr]).toEqual(["start true,opened true,later true", [0, null], ""]);
});

test("a process with few descriptors left gets an error or success, and keeps its data and its place", async () => {
  const place = await used();
  const { line, exited, stderr } = program(
    `const [held, outcomes] = [[], new Set()];
    // Node takes a descriptor for its first output.
    console.log("ready");
    try { for (;;) held.push(fs.openSync("/dev/null")); } catch {}
    for (let free = 0; free < 20; free++) {
      try {
        const storage = await openLmdbStorage(directory);
        await storage.write([[Uint8Array.of(2), Uint8Array.of(free)]]);
        outcomes.add(storage.place + " " + storage.get(Uint8Array.of(1))[0]);
        await storage.close();
      } catch (error) {
        outcomes.add(/^The data directory .* too many open files.*$/i.test(error.message) ? "refused" : error.message);
      }
      fs.closeSync(held.pop());
    }
    console.log([...outcomes].join(), fs.existsSync(directory + "/lock"));`,
    { setUp: `rm '${path("lock")}'; ulimit -n 200` },
  );
  await line();
  expect([await line(), await exited, await stderr]).toEqual([`refused,${place} 42 true`, [0, null], ""]);
});

test("a file system that has no modes and does not sync directories works", async () => {
  await used();
  chmodSync(path("data.mdb"), 0o644);
  const { line } = program(
    `${intercepting(`(name, call, [file]) => {
      const lacks = name === "chmodSync" || (name === "fsyncSync" && fs.fstatSync(file).isDirectory());
      if (lacks) throw Object.assign(new Error("not supported"), { code: "EINVAL" });
      return call();
    }`)} ${TRY}`,
  );
  expect(await line()).toBe("opened");
});

test("a file system that gives no locks is refused in one line", async () => {
  const { line } = program(`
    const addon = (await import("fs-native-extensions")).default;
    addon.tryLock = () => { throw Object.assign(new Error("no locks available"), { code: "ENOLCK" }); };
    ${TRY}`);
  expect(await line()).toMatch(/could not be opened: its file system gives no locks \(ENOLCK\)\. Use a local disk\.$/);
});
