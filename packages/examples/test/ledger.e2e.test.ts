import { expect, onTestFinished, test } from "vitest";
import { createSandbox, type Running } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

const NAMES = ["a", "b", "c", "d"];
const linesOf = (member: Running) => member.output().stdout.split("\n").slice(0, -1);

/** A busy machine can make a read fail, and the program tries only writes again. */
async function ask(member: Running, line: string) {
  await until("it is ready", () => linesOf(member).length > 0);
  return until(`${line} is answered`, async () => {
    const before = linesOf(member).length;
    member.type(line);
    const answer = await until("it answers", () => linesOf(member)[before]);
    return !answer.startsWith("UNAVAILABLE") && answer;
  });
}

test("four processes keep one ledger through races, bad commands, retries and a crash", async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const addresses = NAMES.flatMap((name, i) => ["--member", `${name}=127.0.0.1:${box.port(i)}`]);
  expect(await box.run("init", "--dir", box.path("conf"), "--fast-path", ...addresses)).toMatchObject({ status: 0 });
  const start = (name: string) =>
    box.launch(process.execPath, [
      "packages/examples/dist/samples/ledger.js",
      ...[box.path("conf/cluster.json"), box.path(`conf/${name}.key`), box.path(name)],
    ]);
  const members = NAMES.map(start);
  const askAll = (line: string) => Promise.all(members.map((member) => ask(member, line)));

  expect(await askAll("deposit ann 100 first")).toEqual(Array(4).fill("ann has 100."));
  const refused = "REFUSED: ann has too little.";
  expect((await askAll("transfer ann bob 40")).sort()).toEqual([refused, refused, "bob has 40.", "bob has 80."]);
  expect(await ask(members[0], `deposit ${"x".repeat(2000)} 1`)).toMatch(/^INVALID_COMMAND: .* to: must be 1 to 64/);
  await ask(members[1], `deposit cy ${Number.MAX_SAFE_INTEGER}`);
  expect(await ask(members[2], "transfer ann cy 1")).toBe("REFUSED: cy would have too much.");

  members[0].kill("SIGKILL");
  await members[0].done;
  expect(await ask(members[1], "transfer bob ann 5 second")).toBe("ann has 25.");
  members[0] = start("a");
  expect(await ask(members[0], "transfer bob ann 5 second")).toBe("ann has 25.");
  expect(await askAll("balances")).toEqual(Array(4).fill(`ann 25, bob 75, cy ${Number.MAX_SAFE_INTEGER}`));

  for (const member of members) member.endInput();
  for (const member of members) expect(await member.done).toMatchObject({ status: 0 });
});
