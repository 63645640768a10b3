import type { StatusReport } from "../api/status.js";
import { statusSchema } from "../api/status.js";
import type { Fault, ReplicaState } from "./browser/wire.js";
import { httpRequest } from "./http-request.js";
import { askForRun, type ReplacementRun } from "./replacement-run.js";
import type { ReplicaProcess } from "./replica-process.js";

const ANSWER_WITHIN_MS = 1500;

/** One member of the demo's cluster, through all the lives of its process. */
export class DemoReplica {
  child: ReplicaProcess;
  readonly publicKey: string;
  role: ReplicaState["role"] = "voter";
  readonly faults = new Set<Fault>();
  /** Its last answer, however old. */
  status: StatusReport | undefined;
  /** The run behind the `lastReplacement` of that answer. */
  replacementRun: ReplacementRun | undefined;
  answers = false;
  private asking: AbortController | undefined;

  constructor(child: ReplicaProcess, publicKey: string) {
    this.child = child;
    this.publicKey = publicKey;
  }

  get name(): string {
    return this.child.name;
  }

  /** Whether someone has brought it back with `serve`, out of the demo's reach. */
  get isForeign(): boolean {
    return this.faults.has("kill") && this.answers;
  }

  /** Whether it keeps the protocol's rules. These say nothing of the wall clock, and a partition is the network's fault. */
  get isCorrect(): boolean {
    return this.isForeign || [...this.faults].every((fault) => fault === "jump" || fault === "partition");
  }

  get isReady(): boolean {
    return this.answers && this.status?.ready === true;
  }

  /** How many forged or contradictory messages it has dropped since it started. */
  get caught(): number {
    const { badSignature = 0, duplicate = 0 } = this.status?.dropped.messages ?? {};
    return badSignature + duplicate;
  }

  /** Asks for its status, unless the last question is still open. */
  async observe(): Promise<void> {
    if (this.asking || this.faults.has("freeze")) return;
    const asking = new AbortController();
    this.asking = asking;
    const timer = setTimeout(() => asking.abort(), ANSWER_WITHIN_MS);
    try {
      const { status, text } = await httpRequest(`${this.child.endpoint}/v1/status`, { signal: asking.signal });
      // Once the replica is dead, anything may be listening on its port.
      const report = statusSchema.parse(JSON.parse(text));
      const height = report.lastReplacement?.height;
      const isNews = height !== undefined && height !== this.status?.lastReplacement?.height;
      const run = isNews ? await askForRun(this.child.endpoint, height, asking.signal) : this.replacementRun;
      this.answers = status === 200 && report.name === this.name && !asking.signal.aborted;
      if (this.answers) [this.status, this.replacementRun] = [report, run];
    } catch {
      this.answers = false;
    } finally {
      clearTimeout(timer);
      this.asking = undefined;
    }
  }

  /** Gives up on it at once, so that an answer that is still on its way does not pass for a sign of life. */
  markUnanswered(): void {
    this.asking?.abort();
    this.answers = false;
  }
}
