import type { State } from "@nic/replica";

// The numbers here decide which commands are carried out. To change one takes a new version of the rules.

/** What each thing counts for. A unit of work is about a microsecond. */
export const Work = {
  read: 3,
  write: 10,
  /** Each pass that hashes and copies a byte. */
  byte: 1 / 512,
  /** Each byte that is encoded or decoded on top of that. */
  json: 1 / 256,
  /** Each byte that a transaction reads for its caller. Escapes can make it six in the reply. */
  reply: 1 / 64,
  range: 500,
  signature: 200,
  /** Checking one list or object of a command, and encoding it for a digest. */
  object: 4,
  /** Finding out what is wrong with one. */
  fault: 25,
} as const;

/** The work of one batch. */
export const BATCH_WORK = 120_000;
/** The part that is set aside for its commands in equal shares. A share of the longest batch covers a plain put. */
const RESERVED_WORK = 98_304;
/** A few costs show only once they are paid, such as that of dropping old answers. Past this, no share holds. */
const CUT_OFF_WORK = 150_000;

/**
 * Decides, from the log alone, how much of a batch is carried out. A command goes in steps, each of which is atomic and
 * is admitted for what it may cost. It can use its own share, and whatever the commands after it do not have a claim to.
 * So that any command can succeed, one in each batch may overdraw for its first step.
 */
export class Budget {
  private spent = 0;
  private limit = Number.POSITIVE_INFINITY;
  private startedAt = 0;
  private overdraft: "free" | "open" | "used" = "free";
  private mayOverdraw = false;
  /** The limit that the overdrawing command had, which is all that counts against the others. */
  private limitBefore: number | undefined;
  private commandsLeft: number;
  private readonly share: number;

  /** It admits everything until `next` is called. */
  constructor(commands: number) {
    this.commandsLeft = commands;
    this.share = RESERVED_WORK / commands;
  }

  /** Goes on to the next command. */
  next(mayOverdraw: boolean): void {
    if (this.limitBefore !== undefined) {
      this.spent = Math.min(this.spent, Math.max(this.limitBefore, this.startedAt));
      this.overdraft = "used";
      this.limitBefore = undefined;
    }
    const unclaimed = BATCH_WORK - --this.commandsLeft * this.share;
    this.limit = Math.min(Math.max(unclaimed, this.spent + this.share), CUT_OFF_WORK);
    this.startedAt = this.spent;
    this.mayOverdraw = mayOverdraw;
  }

  /** What follows may use what the commands have left, and never overdraws. */
  endCommands(): void {
    this.limit = BATCH_WORK;
    this.mayOverdraw = false;
  }

  charge(work: number): void {
    this.spent += work;
  }

  fits(work: number): boolean {
    return this.spent + work <= this.limit;
  }

  /** Whether the command may go on with something that costs up to `work`. */
  admits(work: number): boolean {
    if (this.fits(work)) return true;
    if (!this.mayOverdraw || this.overdraft === "used") return false;
    this.overdraft = "open";
    this.limitBefore ??= this.limit;
    return this.spent - this.startedAt <= CUT_OFF_WORK;
  }

  /** Says that the command has made a step. If it had to overdraw, it gets enough for more to be worth its checks. */
  stepped(): void {
    if (this.mayOverdraw && this.overdraft === "open") this.limit = this.spent + BATCH_WORK / 4;
    this.mayOverdraw = false;
  }
}

/** `state`, with every use of it charged to `budget`. */
export function metered(state: State, budget: Budget): State {
  return {
    get(key) {
      const value = state.get(key);
      budget.charge(Work.read + (key.length + (value?.length ?? 0)) * Work.byte);
      return value;
    },
    put(key, value) {
      budget.charge(Work.write + (key.length + value.length) * Work.byte);
      state.put(key, value);
    },
    delete(key) {
      budget.charge(Work.write + key.length * Work.byte);
      state.delete(key);
    },
    range(start, end) {
      budget.charge(Work.range);
      return charged(state.range(start, end), budget);
    },
  };
}

function* charged(records: ReturnType<State["range"]>, budget: Budget): ReturnType<State["range"]> {
  for (const record of records) {
    budget.charge(2 * Work.read + (record[0].length + record[1].length) * Work.byte);
    yield record;
  }
}
