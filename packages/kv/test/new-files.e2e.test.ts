import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeEach, expect, test, vi } from "vitest";
import { createFiles, publishFile, replaceFile } from "../src/config/new-files.js";

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  return { ...real, linkSync: vi.fn(real.linkSync), fsyncSync: vi.fn(real.fsyncSync), openSync: vi.fn(real.openSync) };
});

let directory: string;
beforeEach(() => {
  vi.resetAllMocks();
  directory = fs.mkdtempSync(join(tmpdir(), "nic-files-"));
  return () => fs.rmSync(directory, { recursive: true });
});

const path = (name: string) => join(directory, name);
const file = (name: string, text = name) => ({ path: path(name), text, mode: 0o600 });
const contents = () =>
  Object.fromEntries(fs.readdirSync(directory).map((name) => [name, fs.readFileSync(path(name), "utf8")]));
const fail = (code: string): never => {
  throw Object.assign(new Error(code), { code });
};
const failDirectorySync = (code: string) =>
  vi
    .mocked(fs.fsyncSync)
    .mockImplementation((descriptor) => void (fs.fstatSync(descriptor).isDirectory() && fail(code)));

test("the names of new files and of new directories are synced", () => {
  const synced: number[] = [];
  vi.mocked(fs.fsyncSync).mockImplementation((descriptor) => void synced.push(fs.fstatSync(descriptor).ino));
  createFiles([file("a/b/key")]);
  expect(new Set(synced)).toEqual(new Set(["", "a", "a/b", "a/b/key"].map((name) => fs.statSync(path(name)).ino)));
});

test("without hard links or directory syncs files are still made, and never replace one", () => {
  failDirectorySync("EINVAL");
  vi.mocked(fs.linkSync).mockImplementation(() => fail("EPERM"));
  createFiles([file("draft"), file("taken")]);
  expect(() => publishFile(path("draft"), path("taken"))).toThrow("EEXIST");
  publishFile(path("draft"), path("backup"));
  expect(contents()).toEqual({ backup: "draft", taken: "taken" });
});

test("with hard links a file is published, and never replaces one", () => {
  createFiles([file("draft"), file("taken")]);
  expect(() => publishFile(path("draft"), path("taken"))).toThrow("EEXIST");
  publishFile(path("draft"), path("backup"));
  expect(contents()).toEqual({ backup: "draft", draft: "draft", taken: "taken" });
});

test("a disk that fails to sync a directory is an error, which leaves no new file and keeps the old one", () => {
  createFiles([file("old")]);
  failDirectorySync("EIO");
  expect(() => createFiles([file("a"), file("b")])).toThrow(/^Cannot create .*a: EIO\.$/);
  expect(() => replaceFile(file("old", "new"))).toThrow("Cannot create");
  expect(contents()).toEqual({ old: "old" });
});

test.each([0, 1, 2, 3])("running out of descriptors after %i leaves none of the files", (count) => {
  const open = vi.mocked(fs.openSync);
  const real = open.getMockImplementation() as typeof fs.openSync;
  open.mockImplementation((...args) => (open.mock.calls.length > count ? fail("EMFILE") : real(...args)));
  expect(() => createFiles([file("a"), file("b")])).toThrow(/^Cannot create .*: EMFILE\.$/);
  expect(fs.readdirSync(directory)).toEqual([]);
});
