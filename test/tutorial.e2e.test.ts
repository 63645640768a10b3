// Follows docs/tutorial.md, with a process for each terminal.
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type TestContext, test } from "vitest";
import { blocksOf, proseOf } from "./harness/pages.js";
import { createSandbox, ROOT, type Running } from "./harness/sandbox.js";
import { until } from "./harness/until.js";

const PAGE = "docs/tutorial.md";
const [install, setUpTwo, startAlice, startBob, setUpFour] = blocksOf(PAGE, "sh");
const [aliceShows, bobShows, daveShows] = blocksOf(PAGE, "text");
const sources = blocksOf("docs/tutorial.md", "js");
const files = [...proseOf(PAGE).matchAll(/this as `(.*?)`/g)].map(([, name]) => name);
const typed = [...proseOf(PAGE).matchAll(/[Tt]ype\s`(.*?)`/g)].map(([, line]) => line);

/** Takes the steps up to `setUp`, and gives a way to open terminals. */
async function prepare({ onTestFinished }: TestContext, setUp: string) {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const project = box.path("hello-nic");
  const run = async (script: string, cwd: string) =>
    expect(await box.launch("sh", ["-ec", script], cwd, { npm_config_update_notifier: "false" }).done).toMatchObject({
      status: 0,
    });

  // That one line needs the registry, so test/install runs it. Here the checkout's modules stand in for its result.
  const [fromGit] = blocksOf("docs/guides/installing.md", "sh");
  expect(install).toContain(fromGit);
  await run(install.replace(fromGit, ""), box.directory);
  symlinkSync(join(ROOT, "node_modules"), join(project, "node_modules"));

  for (const [i, file] of files.entries())
    writeFileSync(join(project, file), sources[i].replace("7500", `${box.port(0)}`));
  await run(setUp, project);
  return (command: string) => box.launch("sh", ["-c", `exec ${command}`], project);
}

function screenOf(terminal: Running) {
  const { stdout, stderr } = terminal.output();
  if (!terminal.running() || stderr) throw new Error(`A member has failed: ${stderr}`);
  return stdout;
}

const allShow = (terminals: Running[], text: string) => terminals.every((each) => screenOf(each).includes(text));

/** A stall of the machine can rightly cost any member a decision, so the line is typed again now and then. */
async function decide(line: string, at: Running, terminals: Running[]) {
  await until("all are ready", () => allShow(terminals, "is ready\n"));
  let polls = 0;
  await until(`all decide ${line}`, () => {
    if (polls++ % 100 === 0) at.type(line);
    return allShow(terminals, `decided: ${line}`);
  });
}

/** Leaves out what those further tries add, and the terminal's echo of what was typed. */
function expectScreen(terminal: Running, shown: string) {
  const printed = new Set(
    screenOf(terminal)
      .split("\n")
      .filter((line) => !line.startsWith("no decision")),
  );
  expect([...printed]).toEqual(shown.split("\n").filter((line) => !typed.includes(line)));
}

async function interrupt(terminal: Running) {
  terminal.kill("SIGINT");
  await terminal.done;
}

test.concurrent("two members decide, and one alone does not", async (context) => {
  const open = await prepare(context, setUpTwo);
  const [alice, bob] = [open(startAlice), open(startBob)];
  await decide(typed[0], alice, [alice, bob]);
  expectScreen(alice, aliceShows);
  expectScreen(bob, bobShows);

  await interrupt(bob);
  const before = screenOf(alice).length;
  alice.type("anyone there?");
  await until("alice gives up", () => /no decision: (NOT_READY|UNDECIDED)\n/.test(screenOf(alice).slice(before)));
  expect(screenOf(alice)).not.toContain("anyone there?");
});

test.concurrent("of four members, three decide", async (context) => {
  const open = await prepare(context, setUpFour);
  const all = ["alice", "bob", "carol", "dave"].map((name) => open(startAlice.replace("alice", name)));
  const [alice, bob, carol, dave] = all;
  await until("all are ready", () => allShow(all, "is ready\n"));
  await interrupt(alice);
  await decide(typed[1], carol, [bob, carol, dave]);
  expectScreen(dave, daveShows);
});
