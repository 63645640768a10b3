// What installing from git needs of the manifests; docs/guides/installing.md says why.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { manifestIn, PACKAGES } from "./harness/manifests.js";
import { ROOT } from "./harness/sandbox.js";

const root = manifestIn(ROOT);
const read = (...path: string[]) => readFileSync(join(ROOT, ...path), "utf8");
const isOurs = (name: string) => name.startsWith("@nic/");

test("the root depends on our packages and on what they depend on, and on nothing else", () => {
  const needed = PACKAGES.flatMap(({ manifest }) => [manifest.name, ...Object.keys(manifest.dependencies)]);
  expect(new Set(Object.keys(root.dependencies))).toEqual(new Set(needed));
});

test("the root has the optional dependencies of our packages", () => {
  const optional = Object.assign({}, ...PACKAGES.map(({ manifest }) => manifest.optionalDependencies));
  expect(root.optionalDependencies).toEqual(optional);
});

describe.each(PACKAGES)("$manifest.name", ({ folder, manifest }) => {
  test("is linked by the root, at the root's version", () => {
    expect(root.dependencies[manifest.name]).toBe(`file:packages/${folder}`);
    expect(manifest.version).toBe(root.version);
    // Without this, pnpm would look for it on the registry.
    expect(read("pnpm-workspace.yaml")).toContain(`"${manifest.name}": workspace:*`);
  });

  test("asks for our packages by version, and for others as the root does", () => {
    for (const [name, range] of Object.entries({ ...manifest.dependencies, ...manifest.peerDependencies })) {
      expect(range, name).toBe(isOurs(name) ? `^${root.version}` : root.dependencies[name]);
    }
  });

  test("leaves development dependencies to the root", () => {
    expect(manifest.devDependencies).toBeUndefined();
  });

  test("carries the project's licence", () => {
    expect(read("packages", folder, "LICENSE")).toBe(read("LICENSE"));
  });
});
