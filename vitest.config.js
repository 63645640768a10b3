import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

// Tests resolve our packages to their source, as the type checker does.
const { paths } = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8")).compilerOptions;
const alias = Object.entries(paths).map(([name, [file]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(file, import.meta.url)),
}));

const processTests = ["packages/*/test/**/*.e2e.test.ts", "test/*.e2e.test.ts"];

/** `npm test` leaves these to `npm run test:long`, so that it takes about five minutes. `.ci/run` runs both. */
const LONG = [
  "packages/kv/test/commands.e2e.test.ts",
  "packages/kv/test/demo-replace.e2e.test.ts",
  "packages/kv/test/demo.e2e.test.ts",
  "packages/kv/test/faults.e2e.test.ts",
  "packages/kv/test/output.e2e.test.ts",
  "packages/kv/test/page.e2e.test.ts",
  "packages/kv/test/privacy.e2e.test.ts",
  "packages/replica/test/chaos.test.ts",
  "packages/replica/test/fast-pace.test.ts",
  "test/hostile.e2e.test.ts",
  "test/members-guide.e2e.test.ts",
  "test/mixed-cluster.e2e.test.ts",
  "test/upgrade.e2e.test.ts",
];
const gone = LONG.filter((file) => !existsSync(new URL(file, import.meta.url)));
if (gone.length > 0) throw new Error(`These long tests no longer exist: ${gone.join(", ")}`);

export default defineConfig({
  resolve: { alias },
  test: {
    // These catch a hang. No test asserts on how long real time takes.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The default leaves a core to the runner, which on two cores is half of them.
    maxWorkers: Math.min(availableParallelism(), 8),
    setupFiles: process.env.NIC_TEST_RUNTIME ? ["test/runtimes/expect-runtime.ts"] : [],
    projects: [
      {
        extends: true,
        // Without isolation a worker loads and warms up each module once, and not once per file.
        test: {
          name: "unit",
          isolate: false,
          include: ["packages/*/test/**/*.test.ts", "test/*.test.ts"],
          exclude: [...processTests, ...LONG],
        },
      },
      {
        // Clusters of real processes run last, and only two at a time, so that they get the cores.
        extends: true,
        test: { name: "e2e", include: processTests, exclude: LONG, maxWorkers: 2, sequence: { groupOrder: 1 } },
      },
      { extends: true, test: { name: "long", include: LONG, maxWorkers: 2, sequence: { groupOrder: 2 } } },
    ],
  },
});
