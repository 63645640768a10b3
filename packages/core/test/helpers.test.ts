import { getEventListeners } from "node:events";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { createAbortable } from "../src/internal/abortable.js";
import { readyCluster } from "./support/cluster.js";

test("a call that is answered at once leaves no listener on its signal", async () => {
  const { signal } = new AbortController();
  const answer = createAbortable((message) => new Error(message))(signal, (waiter) => {
    waiter.resolve(1);
    return () => {};
  });
  expect([await answer, getEventListeners(signal, "abort")]).toEqual([1, []]);
});

test("a listener's promise and error may come from another realm", async () => {
  const c = await readyCluster();
  c.nodes.n0.on("decision", runInNewContext("async () => { throw new Error('disk full'); }"));
  await c.attempt("n0", "x");
  await c.sim.run(1);
  expect(c.errors.map(({ error }) => error.message)).toEqual(["The node's decision listener failed: disk full"]);
});

test("another realm's promise is not taken for a vote to accept", async () => {
  const c = await readyCluster({ node: () => ({ accept: runInNewContext("async () => false") }) });
  expect(await c.attempt("n0", "x")).toMatchObject({ code: "DECLINED" });
  expect(c.errors[0].error.message).toContain("returned a promise");
});
