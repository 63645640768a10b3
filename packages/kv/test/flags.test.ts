import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";
import { readCommandLine } from "../src/cli/command-line.js";
import { commandTreeOf, createProgram } from "../src/cli/program.js";

afterEach(() => void vi.unstubAllEnvs());

const COMMANDS = new Map(commandTreeOf(createProgram()));

/** Parses a line such as `NAME=VALUE nic-kv WORDS`, and runs nothing. */
function parse(line: string) {
  const words = line.trim().split(/\s+/);
  for (const word of words.splice(0, words.indexOf("nic-kv") + 1).slice(0, -1)) {
    vi.stubEnv(...word.split(/=(.*)/).slice(0, 2));
  }
  const result = { help: "" };
  const program = createProgram();
  for (const [ran, command] of commandTreeOf(program)) {
    command.configureOutput({ writeOut: (text) => (result.help += text), outputError: () => {} });
    if (command.commands.length === 0)
      command.action(() => void Object.assign(result, command.opts(), { ran, args: command.args }));
  }
  try {
    program.parse(readCommandLine(program, words).args, { from: "user" });
  } catch (error) {
    if (error.code !== "commander.helpDisplayed") throw error;
  } finally {
    vi.unstubAllEnvs();
  }
  return result;
}

test.each([...COMMANDS.keys()])("the help of nic-kv %s has examples, and they parse", (name) => {
  const [, text] = parse(`nic-kv ${name} --help`).help.split("\nExamples:\n");
  const examples = text.replaceAll("\\\n", "").trim().split("\n");
  expect(examples[0]).toContain(`nic-kv ${name}`);
  for (const example of examples) {
    const { ran } = parse(example.replace(/^.*\|/, "").replace(/>.*/, ""));
    if (name) expect(ran).toMatch(new RegExp(`^${name}( |$)`));
  }
});

test.each([...COMMANDS.keys()].slice(1))(
  "each flag of %s has its variable in the help, and is in the manual",
  (name) => {
    const { help } = parse(`nic-kv ${name} --help`);
    const manual = readFileSync(join(ROOT, "docs/reference/commands.md"), "utf8");
    for (const { long } of COMMANDS.get(name).options) {
      const variable = new RegExp(`env:\\s+NIC${long.slice(1).toUpperCase().replaceAll("-", "_")}\\)`);
      expect(variable.test(help), long).toBe(!["--prefix", "--all", "--force"].includes(long));
      expect(manual).toMatch(new RegExp(`\`${long}[ \`]`));
    }
  },
);

test("a variable stands in for a flag, and the flag wins, also over a bad variable", () => {
  expect(parse("NIC_CLUSTER=c NIC_KEY=k NIC_DATA=d NIC_HTTP=[::1]:9 nic-kv serve --key mine")).toMatchObject({
    cluster: "c",
    key: "mine",
    http: { host: "::1", port: 9 },
  });
  expect(parse("NIC_ENDPOINT=a:1 nic-kv get k --endpoint b:2").endpoint.map(String)).toEqual(["http://b:2/"]);
  expect(parse("NIC_TTL=soon NIC_JSON=perhaps nic-kv put k v --ttl 3 --json")).toMatchObject({ ttl: 3, json: true });
  expect(parse("NIC_MEMBER=a=h:1,b=h:2 nic-kv init --dir d").member).toMatchObject([{ name: "a" }, { name: "b" }]);
});

test.each([
  ["1", true],
  ["TRUE", true],
  ["0", undefined],
  ["false", undefined],
  ["", undefined],
])("NIC_ALLOW_OPEN=%s gives %s", (value, expected) => {
  expect(parse(`NIC_ALLOW_OPEN=${value} nic-kv serve --cluster c --key k --data d`).allowOpen).toBe(expected);
});

test.each(["NIC_JSON=perhaps", "NIC_TTL=0", "NIC_CLUSTER="])("%s is refused by name", (setting) => {
  expect(() => parse(`${setting} nic-kv put k v`)).toThrow(setting.split("=")[0]);
});

test("no variable widens a deletion", () => {
  expect(parse("NIC_PREFIX=a NIC_ALL=1 nic-kv del k")).toEqual({ help: "", ran: "del", args: ["k"] });
});

test("NIC_NO_WAIT stands in for --no-wait", () => {
  const lines = [
    "nic-kv lock a",
    "nic-kv lock a --no-wait",
    "NIC_NO_WAIT=1 nic-kv lock a",
    "NIC_NO_WAIT=0 nic-kv lock a",
  ];
  expect(lines.map((line) => parse(line).wait)).toEqual([true, false, false, true]);
});

test.each([
  ["nic-kv --endpoint a:1 --timeout 1m get k", "get", ["k"]],
  ["NIC_ENDPOINT=b:2 nic-kv --endpoints=a:1 --timeout=60 get k", "get", ["k"]],
  ["nic-kv --timeout 5 --endpoint a:1 get k --timeout 1m", "get", ["k"]],
  ["nic-kv --key get --endpoint a:1 --timeout 1m put k v", "put", ["k", "v"]],
  ["nic-kv --endpoint a:1 --timeout 1m -- put k -v", "put", ["k", "-v"]],
  ["nic-kv --endpoint a:1 lease --timeout 1m timetolive 7", "lease ttl", ["7"]],
  ["nic-kv --endpoint a:1 lock a --timeout 1m -- get --timeout 5", "lock", ["a", "get", "--timeout", "5"]],
])("%s reaches a:1 for a minute", (line, ran, args) => {
  expect(parse(line)).toMatchObject({ ran, args, timeout: 60, endpoint: [new URL("http://a:1")] });
});

test("a flag before a command that lacks it is refused", () => {
  expect(() => parse("nic-kv --endpoint a:1 keygen --out k")).toThrow("unknown option '--endpoint'");
});

test.each([
  ["--json get", "", true],
  ["gte k --json", "", true],
  ["get k", "1", true],
  ["get k", "0", false],
  ["lock a -- jq --json", "", false],
  ["serve", "1", false],
])("nic-kv %s with NIC_JSON=%s fails in JSON: %s", (line, value, expected) => {
  vi.stubEnv("NIC_JSON", value);
  expect(readCommandLine(createProgram(), line.split(" ")).wantsJson).toBe(expected);
});

test("every flag for a time takes a unit", () => {
  expect(parse("nic-kv put k v --ttl 1h30m").ttl).toBe(5400);
  expect(parse("nic-kv doctor --seconds 1m --timeout 500ms")).toMatchObject({ seconds: 60, timeout: 0.5 });
  expect(parse("nic-kv init --dir d --member a=h:1 --max-delay-ms 1s").maxDelayMs).toBe(1000);
});

test.each([
  [["del", "--prefix", ""], "The prefix is empty"],
  [["del", "", "--prefix"], "The prefix is empty"],
  [["del", "--prefix"], "needs a prefix"],
  [["del", ""], "The key is empty"],
  [["del", "a", "--all"], "without a key"],
  [["del", "--prefix", "", "--if-revision", "1", "--all"], "is for one key"],
  [["get", "a", "--count-only"], "needs --prefix"],
  [["list", "--count-only", "--limit", "1"], "does not go with"],
])("%j is refused before any file is read or replica is asked", async (words, reason) => {
  const run = createProgram().parseAsync([...words, "--cluster", join(ROOT, "absent.json")], { from: "user" });
  await expect(run).rejects.toMatchObject({ name: "UsageError", message: expect.stringContaining(reason) });
});
