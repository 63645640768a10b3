import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openDatabase } from "../src/storage/lmdb-file.js";
import { LmdbWriter } from "../src/storage/lmdb-writer.js";
import { bytes, directory, useDirectories } from "./support/directories.js";

vi.mock("node:process", async (original) => ({ ...(await original()), platform: "darwin" }));

useDirectories();

test("on macOS a write is flushed once more after its commit, and only then noted and resolved", async () => {
  mkdirSync(directory, { recursive: true });
  const file = join(directory, "data.mdb");
  const database = await openDatabase(file, { keyEncoding: "binary", encoding: "binary" });
  const steps = [];
  const sync = database.sync.bind(database);
  database.sync = (done) => {
    const { lastTxnId } = database.env.info();
    sync(() => done(void steps.push(`flushed ${lastTxnId}`)));
  };
  const writer = new LmdbWriter(database, file, { advance: async (id) => void steps.push(`noted ${id}`) });
  onTestFinished(() => writer.close().then(() => database.close()));

  await writer.write([[bytes(1), bytes(1)]]);
  expect(steps).toEqual(["flushed 1", "noted 1"]);
});
