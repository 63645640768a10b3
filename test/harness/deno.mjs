import { createRequire } from "node:module";

/** Deno's own executable. The package's `deno` command is a Node wrapper, which passes no signal on. */
export const DENO = createRequire(import.meta.url)("deno/install_api.cjs").runInstall();

/** Keeps Deno from asking the network for a newer release, and from reading answers to prompts. */
export const DENO_ENVIRONMENT = { DENO_NO_UPDATE_CHECK: "1", DENO_NO_PROMPT: "1" };
