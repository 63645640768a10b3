// What the first release offered from this package, and @nic/kv now holds.
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createSandbox, ROOT, type Sandbox } from "../../../test/harness/sandbox.js";
import { startDeno } from "../../../test/harness/serve-on-deno.js";

const EARLIER_BIN = join(ROOT, "packages/examples/bin/nic-kv.js");
let box: Sandbox;

beforeAll(async () => {
  box = await createSandbox();
});
afterAll(() => box.close());

test("the client is the same under both names", async () => {
  const { stdout } = await box.evaluate(`import * as earlier from "@nic/examples/client";
    import * as today from "@nic/kv/client";
    console.log(Object.keys(today).filter((name) => earlier[name] === today[name]).join())`).done;
  expect(stdout).toBe("ClientError,createClient\n");
});

test.each(["--version", "no-such-command"])("nic-kv %s is the same under both paths, also on Deno", async (word) => {
  const reads = `--allow-read=${join(ROOT, "node_modules")},${join(ROOT, "packages")},/usr/bin/ldd`;
  const flags = ["--ignore-env", reads, `--allow-ffi=${join(ROOT, "node_modules")}`, "--allow-sys=hostname"];
  const expected = await box.run(word);
  expect(expected.status === 0).toBe(word === "--version");
  expect(await box.launch(process.execPath, [EARLIER_BIN, word]).done).toEqual(expected);
  expect(await startDeno(box, [...flags, EARLIER_BIN, word]).done).toEqual(expected);
});

test.each([24, 48])("a limit of %i open files gives one line, or is enough", async (limit) => {
  const command = `sh -c 'ulimit -n ${limit}; exec "${process.execPath}" "${EARLIER_BIN}" --version'`;
  const { status, stderr } = await box.shell(command).done;
  expect(stderr).toMatch(status === 0 ? /^$/ : /^nic-kv: .*limit on open files\.\n$/);
});
