import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";
import { createProgram } from "../src/cli/program.js";

afterEach(() => void vi.unstubAllEnvs());

const COMMANDS = createProgram().commands.map((command) => command.name());

/** Parses a line such as `NAME=VALUE nic-kv WORDS`, and runs nothing. */
function parse(line: string) {
  const words = line.trim().split(/\s+/);
  for (const word of words.splice(0, words.indexOf("nic-kv") + 1).slice(0, -1)) {
    vi.stubEnv(...word.split(/=(.*)/).slice(0, 2));
  }
  const result = { help: "" };
  const program = createProgram();
  for (const command of [program, ...program.commands]) {
    command.configureOutput({ writeOut: (text) => (result.help += text), outputError: () => {} });
    if (command !== program) command.action(() => void Object.assign(result, command.opts(), { ran: command.name() }));
  }
  try {
    program.parse(words, { from: "user" });
  } catch (error) {
    if (error.code !== "commander.helpDisplayed") throw error;
  } finally {
    vi.unstubAllEnvs();
  }
  return result;
}

test.each(["", ...COMMANDS])("the help of nic-kv %s has examples, and they parse", (name) => {
  const [, text] = parse(`nic-kv ${name} --help`).help.split("\nExamples:\n");
  const examples = text.replaceAll("\\\n", "").trim().split("\n");
  expect(examples[0]).toContain(`nic-kv ${name}`);
  for (const example of examples) {
    const { ran } = parse(example.replace(/^.*\|/, "").replace(/>.*/, ""));
    if (name) expect(ran).toBe(name);
  }
});

test.each(COMMANDS)("each flag of %s has its variable in the help, and is in the manual", (name) => {
  const { help } = parse(`nic-kv ${name} --help`);
  const manual = readFileSync(join(ROOT, "docs/reference/commands.md"), "utf8");
  for (const { long } of createProgram().commands.find((command) => command.name() === name).options) {
    expect(help).toMatch(new RegExp(`env:\\s+NIC${long.slice(1).toUpperCase().replaceAll("-", "_")}\\)`));
    expect(manual).toMatch(new RegExp(`\`${long}[ \`]`));
  }
});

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
