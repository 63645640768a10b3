import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../test/harness/deno.mjs";
import { blocksOf, promisedBy } from "../../../test/harness/pages.js";
import { createSandbox, ROOT } from "../../../test/harness/sandbox.js";
import { clusterIn } from "./support/embedded.js";

const PAGE = "docs/kv/embedding.md";
const PROGRAM = "test/runtimes/embedded.mjs";
const REPORT = { value: { colour: "blue" }, ended: true, untouched: true };

let box;
beforeEach(async () => {
  box = await createSandbox();
  symlinkSync(join(ROOT, "node_modules"), box.path("node_modules"));
});
afterEach(() => box.close());

/** What a program prints that ends well, by itself, and with nothing on standard error. */
async function outputOf({ done }) {
  const { status, stdout, stderr } = await done;
  expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: "" });
  return stdout;
}

const evaluate = (source: string) => box.launch(process.execPath, ["--input-type=module", "-e", source], box.directory);

test("on Node a lone member opens no port, loads no logger or metrics, and leaves the process as it was", async () => {
  const program = box.launch(process.execPath, [PROGRAM, JSON.stringify({ data: box.path("data") })]);
  expect(JSON.parse(await outputOf(program))).toEqual({ ...REPORT, ports: 0, loaded: [] });
});

test("with http it loads the metrics, and still no logger, and replaces no global", async () => {
  const program = box.launch(process.execPath, [
    PROGRAM,
    JSON.stringify({ data: box.path("data"), http: "127.0.0.1:0" }),
  ]);
  expect(JSON.parse(await outputOf(program))).toEqual({
    ...REPORT,
    served: "first",
    ports: 1,
    loaded: ["prom-client"],
  });
});

test("on Deno a lone member runs with the page's permissions, which allow no network", async () => {
  const data = box.path("data");
  mkdirSync(data);
  const flags = blocksOf(PAGE, "sh")
    .at(-1)
    .match(/--\S+/g)
    .map((flag) => flag.replace("data", data).replace("node_modules", ROOT));
  const program = box.launch(DENO, ["run", ...flags, PROGRAM, JSON.stringify({ data })], ROOT, DENO_ENVIRONMENT);
  expect(JSON.parse(await outputOf(program))).toMatchObject(REPORT);
});

test("a program with precise types and `await using` compiles, and runs on this Node", async () => {
  cpSync(new URL("support/typed-program.ts", import.meta.url), box.path("program.ts"));
  writeFileSync(box.path("package.json"), '{ "type": "module" }');
  const compilerOptions = { strict: true, target: "es2022", module: "nodenext", types: ["node"], skipLibCheck: true };
  writeFileSync(box.path("tsconfig.json"), JSON.stringify({ compilerOptions, files: ["program.ts"] }));
  expect(await outputOf(box.launch(join(ROOT, "node_modules/.bin/tsc"), ["-p", box.directory]))).toBe("");
  expect(await outputOf(box.launch(process.execPath, [box.path("program.js"), box.path("data")]))).toBe("kept\n");
});

test("the README's five lines, and the page's first sample, print what they say", async () => {
  const readme = blocksOf("README.md", "js").find((source) => source.includes("openKv"));
  expect(readme.trim().split("\n")).toHaveLength(5);
  for (const source of [readme, blocksOf(PAGE, "js")[0]]) {
    expect(await outputOf(evaluate(source))).toBe(promisedBy(source));
  }
});

test("the page's second sample runs as a member", async () => {
  clusterIn(box, "conf");
  const source = blocksOf("docs/kv/embedding.md", "js")[1];
  expect(await outputOf(evaluate(source))).toBe(promisedBy(source));
});

test("the page's third sample grows a cluster of one", async () => {
  writeFileSync(box.path("b.public"), (await box.run("keygen", "--out", box.path("b.key"))).stdout);
  const source = blocksOf(PAGE, "js")[2].replace(/:750(\d)/g, (_, i) => `:${box.port(Number(i))}`);
  expect(await outputOf(evaluate(source))).toBe(promisedBy(source));
});
