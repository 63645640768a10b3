import { defineConfig } from "vitest/config";

// Apart from the other tests, since it needs the registry. The limits only catch a hang.
export default defineConfig({
  test: { include: ["test/install/*.test.ts"], testTimeout: 120_000, hookTimeout: 600_000 },
});
