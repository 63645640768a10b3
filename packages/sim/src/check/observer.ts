import type { Decision, Protocol, Transport } from "@nic/core";
import { type Label, labelId, type NodeMessage, type RunMessage, runId } from "../wire.js";
import { show, type TraceEvent } from "./report.js";
import type { Trial } from "./trial.js";

/** One correct node's part in a run. */
export interface Part {
  readonly startedAt: number;
  /** The last round that it sent. */
  round: number;
  input?: { readonly value: unknown };
  output?: { readonly value: unknown };
}

/** One run, of a gate or of the user's protocol, as the correct nodes played it. */
export interface ObservedRun {
  readonly stage: RunMessage["stage"];
  readonly id: string;
  readonly startedAt: number;
  readonly parts: Map<string, Part>;
  /** How many correct nodes entered a gate with a one. */
  ones: number;
  /** For each node, the correct members' messages that reached it: whether each had a body, by `round sender`. */
  readonly heard: Map<string, Map<string, boolean>>;
  /** For each node, the correct members whose verdict it has. */
  readonly verdicts: Map<string, Set<string>>;
  readonly gaps: string[];
  readonly deliveries: { readonly node: string; readonly at: number; readonly decision: Decision }[];
  readonly events: TraceEvent[];
}

/** Watches the correct nodes from outside: what they send and receive, what their protocol sees, what they deliver. */
export class Observer {
  readonly runs: ObservedRun[] = [];
  /** What correct nodes initiated, and when. */
  readonly inits: { readonly node: string; readonly at: number; readonly label: Label }[] = [];
  /** Every label that a correct node echoed, by id. */
  readonly labels = new Map<string, Label>();
  /** When each node sent its beacons. */
  readonly beacons = new Map<string, number[]>();
  private readonly latest = { gate: new Map<string, ObservedRun>(), main: new Map<string, ObservedRun>() };
  private readonly trial: Trial;
  /** So many correct verdicts may have made a node deliver, and stop sending. */
  private readonly enoughVerdicts: number;

  constructor(trial: Trial, quorum: number) {
    this.trial = trial;
    this.enoughVerdicts = quorum - trial.faulty.length;
  }

  watchTransport(transport: Transport): Transport {
    const { self } = transport;
    return {
      ...transport,
      send: (to, message) => {
        this.sent(self, message as NodeMessage);
        transport.send(to, message);
      },
      broadcast: (message) => {
        this.sent(self, message as NodeMessage);
        transport.broadcast(message);
      },
      subscribe: (listener) =>
        transport.subscribe({
          ...listener,
          message: (from, message) => {
            if (!this.trial.faulty.includes(from)) this.received(self, from, message as NodeMessage);
            listener.message(from, message);
          },
        }),
    };
  }

  watchProtocol<Input, Output>(protocol: Protocol<Input, Output>): Protocol<Input, Output> {
    const observer = this;
    return {
      ...protocol,
      *run(input, context, decide) {
        const { self, id } = context;
        const { run, part } = observer.start("main", id, self);
        part.input = { value: input };
        observer.log(run, () => `${self} starts the protocol with input ${show(input)}`);
        const steps = protocol.run(input, context, (output) => {
          part.output = { value: output };
          observer.log(run, () => `${self}'s protocol decides ${show(output)}`);
          decide?.(output);
        });
        let next = steps.next();
        for (let round = 1; !next.done; round++) {
          const inbox = yield next.value;
          observer.log(run, () => `${self} closes round ${round} with ${show(Object.fromEntries(inbox))}`);
          observer.closed(run, self, round, (from) => inbox.has(from));
          next = steps.next(inbox);
        }
        return next.value;
      },
    };
  }

  delivered(node: string, decision: Decision): void {
    const run = this.latest.main.get(decision.id) ?? this.start("main", decision.id, node).run;
    run.deliveries.push({ node, at: this.trial.sim.now, decision });
    this.log(run, () => `${node} delivers ${show(decision.value)} for ${show(decision.subject)}`);
  }

  /** The gates that could have opened a run of the user's protocol. */
  gatesOf({ id }: ObservedRun): ObservedRun[] {
    return this.runs.filter((gate) => {
      const label = gate.stage === "gate" ? this.labels.get(gate.id) : undefined;
      return label !== undefined && (label.merge ? runId(label) : gate.id) === id;
    });
  }

  /** A node that starts a run again, or long after the others, begins a new run under the same id. */
  private start(stage: RunMessage["stage"], id: string, node: string): { run: ObservedRun; part: Part } {
    const { now } = this.trial.sim;
    let run = this.latest[stage].get(id);
    if (
      run === undefined ||
      run.parts.has(node) ||
      now - run.startedAt > 15 * this.trial.maxDelayMs * (1 + this.trial.maxDrift) ** 2
    ) {
      const empty = { parts: new Map(), heard: new Map(), verdicts: new Map(), gaps: [], deliveries: [], events: [] };
      run = { stage, id, startedAt: now, ones: 0, ...empty };
      this.latest[stage].set(id, run);
      this.runs.push(run);
    }
    const part = { startedAt: now, round: 0 };
    run.parts.set(node, part);
    return { run, part };
  }

  private sent(node: string, message: NodeMessage): void {
    const { now } = this.trial.sim;
    if (message.type === "beacon") entry(this.beacons, node, () => []).push(now);
    else if (message.type === "init") this.inits.push({ node, at: now, label: message.label });
    else if ("label" in message) this.labels.set(labelId(message.label), message.label);
    else this.sentInRun(node, message);
  }

  private sentInRun(node: string, message: RunMessage): void {
    const { type, stage, id, round = 0, body } = message;
    const joins = stage === "gate" && type === "round" && round === 1;
    const run = joins ? this.start(stage, id, node).run : this.latest[stage].get(id);
    const part = run?.parts.get(node);
    if (run === undefined || part === undefined) return;
    if (type === "verdict") {
      entry(run.verdicts, node, () => new Set()).add(node);
      this.log(run, () => `${node} gives its verdict on the ${stage === "gate" ? "gate" : "run"}: ${show(body)}`);
    } else if (round !== part.round) {
      part.round = round;
      if (stage === "main") return;
      if (joins && body === true) run.ones++;
      if (!joins) this.closed(run, node, round - 1, () => true);
      this.log(run, () => `${node} ${joins ? "joins the gate" : `enters gate round ${round}`} with ${show(body)}`);
    }
  }

  private received(node: string, from: string, message: NodeMessage): void {
    // Corrupt memory and links can put anything in a correct member's name.
    if (message?.type !== "round" && message?.type !== "verdict") return;
    const run = this.latest[message.stage]?.get(message.id);
    if (run === undefined) return;
    if (message.type === "verdict") entry(run.verdicts, node, () => new Set()).add(from);
    else entry(run.heard, node, () => new Map()).set(`${message.round} ${from}`, message.body !== undefined);
  }

  private closed(run: ObservedRun, node: string, round: number, inInbox: (from: string) => boolean): void {
    for (const from of this.trial.correct) {
      if (from === node) continue;
      const hadBody = run.heard.get(node)?.get(`${round} ${from}`);
      const hasLeft =
        (run.verdicts.get(from)?.size ?? 0) >= this.enoughVerdicts && (run.parts.get(from)?.round ?? 0) < round;
      if (hadBody === undefined ? !hasLeft : hadBody && !inInbox(from)) {
        run.gaps.push(
          `${node} closed round ${round} of the ${run.stage === "gate" ? "gate" : "protocol"} without ${from}`,
        );
      }
    }
  }

  private log(run: ObservedRun, text: () => string): void {
    run.events.push({ at: this.trial.sim.now, text });
  }
}

export function entry<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}
