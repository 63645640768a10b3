/** One thing that was checked. Only a problem makes `doctor` fail. */
export interface Diagnosis {
  readonly level: "ok" | "note" | "warning" | "problem";
  readonly topic: "file" | "key" | "mesh" | "endpoint" | "members" | "delay" | "drift";
  readonly text: string;
  /** What to change. */
  readonly advice?: string | undefined;
}

type MakeDiagnosis = (text: string, advice?: string) => Diagnosis;

/** Makers of findings on one topic. */
export function findingsOn(topic: Diagnosis["topic"]): Readonly<Record<Diagnosis["level"], MakeDiagnosis>> {
  const maker =
    (level: Diagnosis["level"]): MakeDiagnosis =>
    (text, advice) => ({ level, topic, text, advice });
  return { ok: maker("ok"), note: maker("note"), warning: maker("warning"), problem: maker("problem") };
}

/** Names, as they stand in a sentence. */
export function listed(names: readonly string[]): string {
  return names.length < 2 ? names.join("") : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}

/** What to do about a connection that failed with `code`. `caFlag` is the flag that names the certificates to trust. */
export function adviceOnSocket(code: string | undefined = "", caFlag: string): string {
  if (code === "ECONNREFUSED") return "Start the replica, or correct the port. Unless told, it serves only loopback.";
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "Correct the host's name, or use its IP address.";
  if (code === "EPROTO") return "Give that replica a certificate, or address it without TLS.";
  if (/CERT|SIGNATURE|ISSUER/.test(code)) {
    return `Give ${caFlag} its authority's certificate. Its own must be current, and name this host.`;
  }
  if (code === "ECONNRESET" || code.startsWith("HPE_")) return "The port may want TLS, or be another program's.";
  return "Check that the host is up, that no firewall drops this port, and that the replica is not frozen.";
}
