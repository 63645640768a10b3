import type { IncomingMessage } from "node:http";
import { Problem } from "./problem.js";

/** Each would change what a write does. To skip one would be to apply a write that its sender did not ask for. */
const UNSUPPORTED_ON_WRITES = [
  "If-Match",
  "If-None-Match",
  "If-Unmodified-Since",
  "Idempotency-Key",
  "Content-Encoding",
  "Content-Range",
].map((name) => ({ name, field: name.toLowerCase() }));

/** How fresh a read must be. */
export type Consistency = "linearizable" | "local";

/** Throws a `Problem` if a write asks for anything that the store would not honour. */
export function checkWriteOptions(request: IncomingMessage): void {
  const header = UNSUPPORTED_ON_WRITES.find(({ field }) => request.headers[field] !== undefined);
  if (header) throw new Problem("unsupported", `The header ${header.name} is not supported. Nothing was written.`);
  parametersOf(request, []);
}

/** The consistency that a read asks for. Throws a `Problem` if it asks for anything else. */
export function consistencyOf(request: IncomingMessage): Consistency {
  const consistency = parametersOf(request, ["consistency"]).get("consistency") ?? "linearizable";
  if (consistency === "linearizable" || consistency === "local") return consistency;
  throw new Problem("bad-request", 'The parameter "consistency" must be "linearizable" or "local".');
}

function parametersOf({ url = "" }: IncomingMessage, known: readonly string[]): URLSearchParams {
  const parameters = new URLSearchParams(url.includes("?") ? url.slice(url.indexOf("?")) : "");
  for (const name of parameters.keys()) {
    const subject = `The parameter ${JSON.stringify(name)}`;
    if (!known.includes(name)) {
      throw new Problem("unsupported", `${subject} is not supported. If the ? is part of the key, write it as %3F.`);
    }
    if (parameters.getAll(name).length > 1) throw new Problem("bad-request", `${subject} is given twice.`);
  }
  return parameters;
}
