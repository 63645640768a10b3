// Follows docs/guides/installing.md outside the checkout. Unlike the other tests, it needs the registry, and git.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { publint } from "publint";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { manifestIn, PACKAGES } from "../harness/manifests.js";
import { blocksOf, promisedBy } from "../harness/pages.js";
import { buildRelease, whyNoRelease } from "../harness/release.js";
import { createSandbox, ROOT, type Sandbox } from "../harness/sandbox.js";
import { until } from "../harness/until.js";

const [fromGit, makeTarballs, fromTarballs, coreAlone, storeAlone] = blocksOf("docs/guides/installing.md", "sh");

/** What `npm run` and pnpm's launchers add would let the checkout's tools and modules stand in for missing ones. */
const USER_ENVIRONMENT = {
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.includes("node_modules/.bin"))
    .join(delimiter),
  NODE_PATH: undefined,
  npm_config_local_prefix: undefined,
  npm_config_prefer_offline: "true",
};

let box: Sandbox;

const start = (cwd: string, script: string) => box.launch("sh", ["-ec", script], cwd, USER_ENVIRONMENT);

async function run(cwd: string, script: string) {
  const { status, stdout, stderr } = await start(cwd, script.replaceAll("/path/to/nic", box.path("nic"))).done;
  expect(status, `${script}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

function newProject(name: string) {
  mkdirSync(box.path(name));
  writeFileSync(box.path(name, "package.json"), JSON.stringify({ private: true, type: "module" }));
  return box.path(name);
}

beforeAll(async () => {
  box = await createSandbox();
  // The working tree, not the last commit, so that a change is tested before it is committed.
  const listing = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const file of String(listing).split("\0")) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), box.path("nic", file));
  }
  const commit = "git -c user.name=test -c user.email= -c commit.gpgsign=false commit --no-verify -m snapshot";
  await run(box.path("nic"), `git init; git add --all; ${commit}`);
  await run(box.path("nic"), makeTarballs);
});
afterAll(() => box.close());

test.each(PACKAGES)("the tarball of $manifest.name passes publint, and has its papers", async (each) => {
  const path = box.path("nic/tarballs", `nic-${each.folder}-${each.manifest.version}.tgz`);
  const { messages } = await publint({ pack: { tarball: new Uint8Array(readFileSync(path)).buffer }, strict: true });
  expect(messages).toEqual([]);
  const files = (await run(box.directory, `tar tzf ${path}`)).trim().split("\n");
  const papers = files.filter((file) => !each.manifest.files.includes(file.split("/")[1]));
  expect(papers.sort()).toEqual(["package/LICENSE", "package/README.md", "package/package.json"]);
});

test("the core alone brings no socket, database or native code", async () => {
  const project = newProject("core");
  await run(project, coreAlone);
  const { packages } = JSON.parse(readFileSync(join(project, "package-lock.json"), "utf8"));
  const installed = Object.keys(packages).filter(Boolean);
  const expected = ["@nic/core", "@noble/curves", "@noble/hashes", "zod"];
  expect(installed).toEqual(expected.map((name) => `node_modules/${name}`));
  expect(installed.filter((path) => packages[path].hasInstallScript)).toEqual([]);
  const files = readdirSync(join(project, "node_modules"), { recursive: true, encoding: "utf8" });
  expect(files.filter((file) => /\.(node|wasm|so|dll|dylib|gyp)$/.test(file))).toEqual([]);

  const program = `const all = { ...await import("@nic/core"), ...await import("@nic/core/randomized") };
    console.log(typeof all.createNode, typeof all.randomized)`;
  expect(await run(project, `node --input-type=module -e '${program}'`)).toBe("function function\n");
});

test("the store needs neither the examples nor the simulator", async () => {
  const project = newProject("store");
  await run(project, storeAlone);
  expect(readdirSync(join(project, "node_modules/@nic"))).toEqual(["core", "kv", "replica", "transport-ws"]);
  expect(await run(project, "npx --no -- nic-kv --version")).toContain(manifestIn(ROOT).version);
  await run(project, `node --input-type=module -e 'import { createClient } from "@nic/kv/client"'`);
});

test("the first release's five tarballs, named one by one, do not send npm to the registry for @nic/kv", async () => {
  const project = newProject("five");
  const five = ["core", "sim", "transport-ws", "replica", "examples"];
  await run(project, `npm install ${five.map((name) => `/path/to/nic/tarballs/nic-${name}-*.tgz`).join(" ")}`);
  expect(readdirSync(join(project, "node_modules/@nic"))).toEqual(five.toSorted());
  const stderr = expect.stringMatching(/^nic-kv: Cannot load @nic\/kv\. Install its tarball.*\n$/);
  expect(await start(project, "node_modules/.bin/nic-kv --version").done).toMatchObject({ status: 1, stderr });
});

describe("a bundle", () => {
  const [, command] = blocksOf("docs/guides/runtimes.md", "sh");
  let project: string;
  beforeAll(async () => {
    project = newProject("bundling");
    await run(project, `${storeAlone}\nnpm install esbuild@0.28.2`);
  });

  /** Bundles `source` as the manual says, into a folder that has no node_modules in or above it. */
  async function bundle(name: string, source: string, flags = "") {
    const folder = newProject(`bundled-${name}`);
    writeFileSync(join(project, "program.js"), source);
    await run(project, `${command.trim()} ${flags}; mv out/program.mjs ${folder}`);
    return folder;
  }

  test("of all of the core is under 150 KB, minified", async () => {
    const folder = await bundle("core", 'export * from "@nic/core";', "--minify");
    expect(readFileSync(join(folder, "program.mjs")).length).toBeLessThan(150_000);
  });

  test.each(["", "--minify"])("of the README's program on the mesh runs by itself (%s)", async (flags) => {
    const sample = blocksOf("README.md", "js").find((block) => block.includes("createMesh"));
    const folder = await bundle(`readme${flags}`, sample.replace("7500", String(box.port(0))), flags);
    expect(await run(folder, "node program.mjs")).toBe(promisedBy(sample));
  });

  test("with storage says what to install, and runs once that is done", async () => {
    const source = readFileSync(join(ROOT, "test/runtimes/files-and-storage.mjs"), "utf8");
    const folder = await bundle("storage", source, "--minify");
    await run(project, `npx --no nic-kv init --dir ${folder} --member a=127.0.0.1:${box.port(0)}`);
    const program = `node program.mjs '{ "cluster": "cluster.json", "key": "a.key", "data": "data" }'`;
    const { status, stderr } = await start(folder, program).done;
    const advice = /opened: the package lmdb is missing\..* run "(npm install [^"]+)"/.exec(stderr)?.[1];
    expect([status, advice], stderr.slice(-2000)).toEqual([1, expect.stringContaining("lmdb")]);
    await run(folder, advice);
    expect(await run(folder, program)).toBe('"applied"\n');

    // With a log and HTTP, the store loads more CommonJS packages as it starts.
    const store = `import { openKv } from "@nic/kv";
      const kv = await openKv({ data: "data", http: "127.0.0.1:0", log() {} });
      await kv.put("colour", "blue");
      console.log(await (await fetch(kv.endpoint + "/v1/kv/colour")).text());
      console.log((await fetch(kv.endpoint)).status);
      await kv.close();`;
    expect(await run(await bundle("store", store), `${advice} >&2; node program.mjs`)).toBe("blue\n404\n");
  });
});

/** Installs the first release, and then today's tarballs from the same paths, as a server's upgrade does. */
async function upgrade(project: string) {
  const install = "npm install --prefix . ./tarballs/*.tgz";
  const pack = `npm pack --ignore-scripts --pack-destination=tarballs ${buildRelease()}/packages/*`;
  await run(project, `mkdir tarballs; ${pack}; ${install}`);
  expect(existsSync(join(project, "node_modules/@nic/examples/dist/main.js"))).toBe(true);
  await run(project, `rm -r tarballs; cp -r /path/to/nic/tarballs .; ${install}`);
  expect(existsSync(join(project, "node_modules/@nic/examples/dist/main.js"))).toBe(false);
}

const WAYS = {
  tarballs: (project: string) => run(project, fromTarballs),
  git: (project: string) => run(project, fromGit),
  ...(!whyNoRelease() && { upgrade }),
};

describe.each(Object.entries(WAYS))("installed by way of %s", (way, install) => {
  let project: string;
  beforeAll(async () => {
    project = newProject(way);
    await install(project);
  });

  test("the command runs from both packages, and the examples run", async () => {
    for (const name of ["kv", "examples"]) {
      const version = await run(project, `node node_modules/@nic/${name}/bin/nic-kv.js --version`);
      expect(version).toContain(manifestIn(ROOT).version);
    }
    const samples = "node node_modules/@nic/examples/dist/samples";
    expect(await run(project, `${samples}/tickets.js`)).toContain("sold");
    expect(await run(project, `${samples}/key-value.js init members`)).toContain("m4.json");
  });

  test("npm finds nothing amiss, and nothing leads back to the clone", async () => {
    await run(project, "npm ls --all");
    const where = await run(project, "realpath . node_modules/@nic/* node_modules/.bin/nic-kv");
    const [home, ...paths] = where.trim().split("\n");
    expect(paths).toHaveLength(PACKAGES.length + 1);
    expect(paths.filter((path) => !path.startsWith(`${home}/`))).toEqual([]);
  });

  test("a program that uses every entry point compiles under strict types, and runs", async () => {
    cpSync(join(ROOT, "test/install/program.ts"), join(project, "program.ts"));
    const tsc = `node ${join(ROOT, "node_modules/typescript", manifestIn(join(ROOT, "node_modules/typescript")).bin.tsc)}`;
    // No `skipLibCheck` and no `@types/node`: the declarations have to stand by themselves.
    await run(
      project,
      `${tsc} --strict --target es2022 --module esnext --moduleResolution bundler --noEmit program.ts`,
    );
    await run(project, `${tsc} --strict --target es2022 --module nodenext program.ts`);
    expect(JSON.parse(await run(project, "node program.js"))).toEqual({
      decided: true,
      applied: "applied this",
      stored: 42,
      self: "alone",
      oneCore: true,
      oneClient: true,
      coinKeyBytes: 96,
    });
  });

  test.each(["core", "sim"])("the sample in the README of %s prints what it says", async (folder) => {
    const [sample] = blocksOf(`packages/${folder}/README.md`, "js");
    writeFileSync(join(project, "sample.js"), sample);
    expect(await run(project, "node sample.js")).toBe(promisedBy(sample));
  });

  test("nic-kv runs a cluster, serves its page, and a write at one replica is read at another", async () => {
    const demo = start(project, `exec node_modules/.bin/nic-kv demo --port ${box.port(0)}`);
    // The next installation needs the same ports.
    onTestFinished(async () => {
      demo.kill("SIGINT");
      await demo.done;
    });
    await until("the demo is up", () => {
      if (!demo.running()) throw new Error(`The demo has ended: ${demo.output().stderr}`);
      return demo.output().stdout.includes("Ctrl-C");
    });
    // A stall of the machine can rightly fail a request.
    const ask = (words: string, i: number) =>
      until(`nic-kv ${words} is answered`, async () => {
        const result = await start(project, `npx --no nic-kv ${words} --endpoint http://127.0.0.1:${box.port(i)}`).done;
        return result.status === 0 ? result : undefined;
      });
    await ask(`put installed ${way}`, 0);
    expect((await ask("get installed", 3)).stdout).toBe(way);
    for (const path of [
      "",
      "assets/dashboard/base.css",
      "assets/dashboard/browser/app.js",
      "assets/demo/browser/main.js",
    ]) {
      expect((await fetch(`http://127.0.0.1:${box.port(0)}/${path}`)).status, path).toBe(200);
    }
    demo.kill("SIGINT");
    expect((await demo.done).status).toBe(0);
  });
});
