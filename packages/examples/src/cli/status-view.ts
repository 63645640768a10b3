import type { PeerReport, StatusReport } from "../http/status.js";
import { columns } from "../terminal.js";
import { describeProgress, TRANSFER_CAUSES } from "../transfer-words.js";

/** A replica's status, as lines for a person. */
export function describeStatus(status: StatusReport): string[] {
  const { name, ready, height, certifiedHeight, revision, stateHash, peers, voting, transfer, restoring } = status;
  const dropped = (["handshakes", "frames", "messages"] as const).flatMap((kind) =>
    Object.entries(status.dropped[kind]).map(([reason, count]) => `${kind}: ${count} ${reason}`),
  );
  const summary = columns([
    ["replica", name],
    ["ready", ready ? "yes" : "no"],
    ["voting", voting ? "yes" : "not yet: its disk is new or a copy"],
    ...(transfer ? [["transfer", `${describeProgress(transfer)}, because ${TRANSFER_CAUSES[transfer.reason]}`]] : []),
    ...(restoring ? [["restoring", "a backup is partly loaded, and no key is served"]] : []),
    ["height", certifiedHeight > height ? `${height}, catching up to ${certifiedHeight}` : String(height)],
    ["revision", String(revision ?? "?")],
    ["state hash", stateHash ?? "?"],
    ["dropped", dropped.join(", ") || "nothing"],
  ]);
  if (peers.length === 0) return summary;
  const rows = peers.map((peer) => [peer.name, String(peer.height ?? "?"), stateOf(peer)]);
  return [...summary, "", ...columns([["PEER", "HEIGHT", "STATE"], ...rows])];
}

function stateOf({ connected, reachable, trusted, problem }: PeerReport): string {
  if (!connected) return problem ? `down (${problem})` : "down";
  if (!reachable) return "connected, but silent";
  return trusted ? "up" : "up, clock not trusted yet";
}
