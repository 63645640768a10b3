// Compiles and runs each `@example` in the source of core, transport-ws and sim.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const EXAMPLE = / \* @example\n \* ```ts\n(.*?) \* ```\n \*\/\nexport (?:async )?function (\w+)/gs;

const sources = ["core", "transport-ws", "sim"].flatMap((name) => {
  const folder = join(root, "packages", name, "src");
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".ts"));
  return files.map((file) => readFileSync(join(folder, file), "utf8"));
});
const examples = sources
  .flatMap((text) => [...text.matchAll(EXAMPLE)])
  // Any free port, so that the test can run beside others.
  .map(([, code, name]) => [
    name,
    code.replace(/^ \* ?/gm, "").replace("members, identity }", 'members, identity, listen: "127.0.0.1:0" }'),
  ]);

let folder;
beforeAll(() => {
  // Inside the project, so that imports resolve as they do for a test, and where git does not look.
  mkdirSync(join(root, "packages/core/.cache"), { recursive: true });
  folder = mkdtempSync(join(root, "packages/core/.cache/examples-"));
  for (const [name, code] of examples) writeFileSync(join(folder, `${name}.ts`), code);
});
afterAll(() => rmSync(folder, { recursive: true }));

test("every example is found, and compiles", () => {
  expect(examples.length).toBe(sources.join("").split("@example").length - 1);
  const config = { extends: join(root, "tsconfig.json"), include: ["*.ts"], exclude: [] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  const { status, stdout } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", folder], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});

test.each(examples)("the example of %s prints what its comments say", async (name, code) => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await import(join(folder, `${name}.ts`));
  const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, json]) => [JSON.parse(json)]);
  expect(promised).not.toEqual([]);
  expect(log.mock.calls).toEqual(promised);
});
