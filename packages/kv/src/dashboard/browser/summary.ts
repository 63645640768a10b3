import type { Tone } from "./marks.js";
import type { Survey } from "./wire.js";

/** How the cluster is, in a sentence or two. */
export function summarize({ members, f, self }: Survey): { tone: Tone; text: string } {
  const n = members.length;
  const named = (test: (member: Survey["members"][number]) => boolean): string =>
    new Intl.ListFormat("en-GB").format(members.filter(test).map(({ name }) => name));

  // While a backup is loaded, the entries change and the revision does not.
  const settled = members.flatMap(({ report }) => (report && !report.restoring ? [report] : []));
  const differing = named(
    ({ report }) =>
      report !== null &&
      !report.restoring &&
      settled.some((other) => other.revision === report.revision && other.stateHash !== report.stateHash),
  );
  if (differing) return { tone: "bad", text: `${differing} report different state hashes for the same revision.` };

  if (members.some(({ name, report }) => name === self && report?.restoring)) {
    return { tone: "warn", text: "A backup is being restored. Until that is done, no key can be read or written." };
  }

  const ready = members.filter(({ report }) => report?.ready).length;
  const silent = named(({ report }) => !report);
  const waiting = named(({ report }) => report?.ready === false);
  const warned = members.find(({ details }) => details?.warning);
  const sentences = [
    `${ready} of ${n} ${n === 1 ? "member" : "members"} can commit, and a write needs ${n - f}.`,
    silent && `${self} has no answer from ${silent}.`,
    waiting && `Not ready: ${waiting}.`,
    warned && `${warned.name} warns: ${warned.details?.warning}`,
  ];
  return { tone: ready === n ? "good" : ready >= n - f ? "warn" : "bad", text: sentences.filter(Boolean).join(" ") };
}
