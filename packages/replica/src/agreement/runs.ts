import { hash } from "node:crypto";
import { type Decision, encodeValue, equalValues, type RunContext, type Value } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { type Proof, type Proposal, proposerAfter, textOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MAX_RUNS } from "../limits.js";
import type { Changes } from "../membership/changes.js";
import { type Offer, subjectSchema } from "../messages.js";
import type { CommandQueue } from "../requests/command-queue.js";
import type { Ledger } from "../storage/ledger.js";
import type { DurableVotes } from "../voting/durable-votes.js";
import type { Signer } from "../voting/signer.js";
import type { Voter } from "../voting/voter.js";
import type { Participant } from "./protocol.js";

/** The latest run at one height. */
export interface Run {
  readonly attempt: number;
  /** The batches of its first round, by digest. */
  readonly batches: Map<string, Uint8Array>;
  proposal?: Proposal;
  /** When it started, closed a round or decided. */
  progressAt: number;
}

/** What runs work with. */
export interface RunParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voter: Voter;
  readonly durableVotes: DurableVotes;
  readonly commands: CommandQueue;
  readonly changes: Changes;
  /** Whether this replica is fit to be the proposer. */
  readonly canPropose: boolean;
}

/** The node's runs, as the log sees them: which to accept, what to bring to them, and what they decided. */
export class Runs {
  private readonly byHeight = new Map<number, Run>();
  private readonly context: ReplicaContext;
  private readonly parts: RunParts;

  constructor(context: ReplicaContext, parts: RunParts) {
    this.context = context;
    this.parts = parts;
  }

  /** The open height and attempt. */
  get subject(): readonly [height: number, attempt: number] {
    const { height, attempt } = this.parts.voter.ballot;
    return [height, attempt];
  }

  /** The run of the open height and attempt, if it has started here. */
  get current(): Run | undefined {
    const [height, attempt] = this.subject;
    const run = this.byHeight.get(height);
    return run?.attempt === attempt ? run : undefined;
  }

  /** From memory, so that the disk's pace does not matter, and with no effect, since anyone can ask (A2). */
  accepts(subject: Value): boolean {
    return !this.parts.voter.inProposersAttempt && equalValues(subject, this.subject);
  }

  /** A run has started, so a correct replica accepted its subject (A3). */
  participantIn(runContext: RunContext): Participant {
    const { signer } = this.parts;
    const [height, attempt] = mergedSubject(runContext) ?? [0, 0];
    const run = this.begin(height, attempt);
    // The lock is read after the attempt is entered, so that no earlier attempt can change it afterwards.
    this.enterLatest();
    this.context.wake();

    return {
      height,
      offer: run === undefined ? { batch: null, lock: null } : this.offerAt(height),
      isValidReport: (member, report) => signer.checkReport(member, height, report),
      isValid: (shown: Proof) => shown.height === height && signer.checkProof(shown),
      isJustified: (change) => this.parts.changes.isJustified(change),
      hold: (digest, batch) => void run?.batches.set(textOf(digest), batch),
      roundClosed: () => {
        if (run !== undefined) run.progressAt = this.context.clock.now();
      },
      decided: (proposal) => run && this.settle(run, proposal),
    };
  }

  /** Enters the attempt of the open height's latest run, which may have started before that height opened here (A3). */
  enterLatest(): void {
    const { ledger, voter } = this.parts;
    voter.enter(this.byHeight.get(ledger.open)?.attempt ?? 0);
  }

  /** The run may have been delivered on others' verdicts, with no output here. */
  decided(decision: Decision<unknown>): void {
    const [height, attempt] = mergedSubject(decision) ?? [0, 0];
    const run = this.begin(height, attempt) ?? this.byHeight.get(height);
    if (run?.attempt === attempt) this.settle(run, decision.value);
  }

  /** A batch that a recent run brought. */
  batch(height: number, digest: Uint8Array): Uint8Array | undefined {
    return this.byHeight.get(height)?.batches.get(textOf(digest));
  }

  /** Frees the batches of a height that is applied. */
  forget(height: number): void {
    this.byHeight.delete(height);
  }

  private offerAt(height: number): Offer {
    const { ledger, voter, durableVotes, commands, canPropose } = this.parts;
    const batch = commands.offer(height, ledger.tip);
    if (height !== ledger.open) return { batch, lock: null };
    const report = durableVotes.report();
    const change = voter.ballot.lock === null ? this.parts.changes.due : undefined;
    return {
      batch,
      lock: voter.ballot.lock,
      ...(report && { report }),
      ...(change && { change }),
      ...(this.context.fastPath && { candidacy: { last: proposerAfter(ledger.tip), willing: canPropose } }),
    };
  }

  /** Only the first result counts. The node may give a second decision on a subject, once it has forgotten the first. */
  private settle(run: Run, result: unknown): void {
    if (run.proposal !== undefined) return;
    const proposal = tryParse(this.context.schemas.proposal, result);
    if (proposal !== undefined) run.proposal = proposal;
    run.progressAt = this.context.clock.now();
    this.context.wake();
  }

  /** Records a run, unless this replica is past it or has seen it. It then only helps the others through the rounds. */
  private begin(height: number, attempt: number): Run | undefined {
    const [open, entered] = this.subject;
    if (height < open || (height === open && attempt < entered)) return undefined;
    if (attempt <= (this.byHeight.get(height)?.attempt ?? -1)) return undefined;
    const run: Run = { attempt, batches: new Map(), progressAt: this.context.clock.now() };
    this.byHeight.set(height, run);
    if (this.byHeight.size > MAX_RUNS) this.byHeight.delete(Math.min(...this.byHeight.keys()));
    return run;
  }
}

/**
 * The height and attempt of a merged run (A3). A faulty member can also initiate an acceptable subject unmerged, and so
 * get a second run that splits the prepares. Only its id tells the two apart: a merged run's is its subject's digest.
 */
function mergedSubject({ id, subject }: { id: string; subject: Value }): readonly [number, number] | undefined {
  const isMerged = id === hash("sha256", encodeValue([subject]));
  return isMerged ? tryParse(subjectSchema, subject) : undefined;
}
