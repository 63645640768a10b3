import { writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { format } from "node:util";
import { LossyOutput, type Sink } from "./lossy-output.js";

type StreamName = "stdout" | "stderr";

interface DenoStream {
  write(bytes: Uint8Array): Promise<number>;
}

/** How long a process that has finished waits for a slow reader. */
const EXIT_GRACE_MS = 1000;
const EXIT_POLL_MS = 10;

const deno = (globalThis as { Deno?: Record<StreamName, DenoStream> }).Deno;
const outputs = new Map<StreamName, LossyOutput>();

/**
 * From now on, nothing that this process writes to the stream holds it up or fails, be it a log line or a warning of
 * the runtime's. This is for a process that is all ours, and that ends with `finishOutput`.
 */
export function makeLossy(name: StreamName): LossyOutput {
  const known = outputs.get(name);
  if (known) return known;
  const output = new LossyOutput(deno ? denoSink(name, deno[name]) : nodeSink(name));
  outputs.set(name, output);
  // Only the stream itself can write to a console of Windows.
  if (process.platform === "win32") return output;

  process[name].write = (data: string | Uint8Array, ...rest: unknown[]): boolean => {
    output.write(data);
    const done = rest.at(-1);
    if (typeof done === "function") process.nextTick(done);
    return true;
  };
  // Deno's console goes past the stream.
  if (deno && name === "stderr") console.error = console.warn = (...parts) => output.write(`${format(...parts)}\n`);
  return output;
}

/** How many lines for standard error have been dropped. */
export function droppedLogLines(): number {
  return outputs.get("stderr")?.droppedLines ?? 0;
}

/** Gives the last lines a moment to leave. If they do not, it ends the process, with the `exitCode` that is set. */
export async function finishOutput(): Promise<void> {
  const deadline = performance.now() + EXIT_GRACE_MS;
  const all = [...outputs.values()];
  for (const output of all) output.flush();
  while (!all.every(({ isIdle }) => isIdle)) {
    if (performance.now() >= deadline) process.exit();
    await sleep(EXIT_POLL_MS);
  }
}

/** Node's `exit` waits for its threads, so none of them may be left with a write that blocks. */
function nodeSink(name: StreamName): Sink {
  const stream = process[name];
  const handle = handleOf(stream);
  return (bytes) => {
    // Processes that share a pipe share its mode, and one that starts or ends may reset it.
    handle?.setBlocking?.(false);
    try {
      return writeSync(stream.fd, bytes);
    } finally {
      // The other programs on a terminal expect it to block.
      if (stream.isTTY) handle?.setBlocking?.(true);
    }
  };
}

/** Deno leaves the write to a thread, for which its `exit` does not wait. */
function denoSink(name: StreamName, own: DenoStream): Sink {
  const stream = process[name];
  const handle = stream.isTTY ? handleOf(stream) : undefined;
  if (!handle?.setBlocking) return (bytes) => own.write(bytes);
  // A thread that waits for a terminal would hold up a change of its mode, such as the demo's prompt makes.
  handle.setBlocking(false);
  const write = stream.write.bind(stream);
  return (bytes) =>
    new Promise((resolve, reject) => write(bytes, (error) => (error ? reject(error) : resolve(bytes.length))));
}

/** There is no public way to say whether a stream blocks. A file has no handle. */
function handleOf(stream: object): { setBlocking?(isBlocking: boolean): void } | undefined {
  return process.platform === "win32" ? undefined : Reflect.get(stream, "_handle");
}
