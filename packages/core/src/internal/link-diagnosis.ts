import type { LinkProblem, Transport } from "../transport.js";

const MAX_REASONS = 3;
const MAX_NAMES = 5;

/** Says, for error messages, what a transport knows of why a node or a replica on it cannot reach the others. */
export class LinkDiagnosis {
  /** A sentence, if the node's d is not its transport's. */
  readonly delayMismatch: string | undefined;
  private readonly transport: Transport;
  private readonly fixedMembers: boolean;

  /** With `fixedMembers`, it keeps to the transport's `members` even if a replica on the same transport changes its own. */
  constructor(transport: Transport, maxDelayMs: number, { fixedMembers = false } = {}) {
    const agreed = transport.nodeDefaults?.maxDelayMs ?? maxDelayMs;
    this.transport = transport;
    this.fixedMembers = fixedMembers;
    this.delayMismatch =
      agreed === maxDelayMs
        ? undefined
        : `Option "maxDelayMs" is ${maxDelayMs} here and ${agreed} in the mesh. ` +
          "Give it to the mesh alone, which checks that every member has the same.";
  }

  /** Whether a link is missing for a reason that waiting does not mend. */
  get refused(): boolean {
    return this.problems().some(({ refused }) => refused);
  }

  /** `message`, and then whatever is known. It stays one line. */
  explain(message: string): string {
    const peersByReason = new Map<string, string[]>();
    for (const { name, refused, reason } of this.problems().sort((a, b) => Number(b.refused) - Number(a.refused))) {
      const ending = `${refused ? "is refused" : "is down"}: ${reason}`;
      peersByReason.set(ending, [...(peersByReason.get(ending) ?? []), JSON.stringify(name)]);
    }
    const links = [...peersByReason].slice(0, MAX_REASONS).map(([ending, peers]) => {
      const more = peers.length > MAX_NAMES ? ` and ${peers.length - MAX_NAMES} more` : "";
      return `The link to ${peers.length > 1 ? "each of " : ""}${peers.slice(0, MAX_NAMES).join(", ")}${more} ${ending}.`;
    });
    return [message, ...links, this.delayMismatch].filter(Boolean).join(" ");
  }

  /**
   * For a wait that `signal` ended with `error`. The error of `AbortSignal.timeout` says nothing of the cause, so while
   * links are refused it is replaced by one of the same class and name that does. Any other error is the caller's own.
   */
  explainTimeout(error: unknown): unknown {
    if (!(error instanceof DOMException) || error.name !== "TimeoutError" || !this.refused) return error;
    const explained = new DOMException(this.explain(`${error.message.replace(/\.$/, "")}.`), error.name);
    return Object.assign(explained, { cause: error });
  }

  private problems(): (LinkProblem & { name: string })[] {
    const { transport } = this;
    try {
      return this.members().flatMap(({ name, peer }) => {
        const problem = peer === transport.self ? undefined : transport.linkProblem?.(peer);
        return problem ? [{ ...problem, name }] : [];
      });
    } catch {
      // The error that was to be explained matters more.
      return [];
    }
  }

  /** `peer` is what the transport calls a member, which for a newcomer is not its name. */
  private members(): { name: string; peer: string }[] {
    const { members, membership } = this.transport;
    if (this.fixedMembers || !membership?.current) return members.map((name) => ({ name, peer: name }));
    return membership.current().map((member) => ({ name: member.name, peer: membership.peerOf(member) }));
  }
}
