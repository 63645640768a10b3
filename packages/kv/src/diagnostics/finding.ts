/** One thing that was checked. Only a problem makes `doctor` fail. */
export interface Finding {
  readonly level: "ok" | "note" | "warning" | "problem";
  readonly topic: "file" | "key" | "mesh" | "endpoint" | "members" | "delay" | "drift";
  readonly text: string;
  /** What to change. */
  readonly advice?: string | undefined;
}

type Make = (text: string, advice?: string) => Finding;

/** Makers of findings on one topic. */
export function findingsOn(topic: Finding["topic"]): Readonly<Record<Finding["level"], Make>> {
  const maker =
    (level: Finding["level"]): Make =>
    (text, advice) => ({ level, topic, text, advice });
  return { ok: maker("ok"), note: maker("note"), warning: maker("warning"), problem: maker("problem") };
}

/** Names, as they stand in a sentence. */
export function listed(names: readonly string[]): string {
  return names.length < 2 ? names.join("") : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}
