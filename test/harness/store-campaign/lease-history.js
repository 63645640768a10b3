// Judges when leases ended. A grant or a renewal makes no revision, so the order of the changes cannot show that.

const show = JSON.stringify;

/**
 * `calls` are those of a history, and `expiries` say at what time the keys of which lease were seen to expire. Unless it
 * is revoked, a lease lasts for its time to live from the start of every grant or renewal that was confirmed.
 */
export function checkLeases(calls, expiries, maxDrift, fail) {
  const leases = new Map();
  for (const { request, response, start } of calls) {
    if (request.op !== "grant" || response?.kind !== "lease") continue;
    if (leases.has(response.id)) fail("lease", `the id ${response.id} was granted twice`);
    leases.set(response.id, { ttl: request.ttl, renewedAt: start, revokedFrom: Number.POSITIVE_INFINITY });
  }
  for (const { request, response, start } of calls) {
    const lease = leases.get(request.lease);
    if (!lease) continue;
    if (request.op === "renew" && response?.kind === "lease") lease.renewedAt = Math.max(lease.renewedAt, start);
    if (request.op === "revoke" && response?.kind !== "no-lease")
      lease.revokedFrom = Math.min(lease.revokedFrom, start);
  }

  const hadItsTime = ({ ttl, renewedAt }, at) => (at - renewedAt) * (1 + maxDrift) >= ttl * 1000;
  for (const { id, at } of expiries) {
    const lease = leases.get(id);
    if (lease && !hadItsTime(lease, at)) fail("lease", `lease ${id}, ${show(lease)}, expired at ${at}`);
  }
  for (const { request, response, end } of calls) {
    const isGone = request.op === "lease" ? response?.lease === null : response?.kind === "no-lease";
    const lease = isGone && leases.get(request.op === "lease" ? request.id : request.lease);
    if (!lease || lease.revokedFrom <= end || hadItsTime(lease, end)) continue;
    fail("lease", `${show(request)} found its lease, ${show(lease)}, gone by ${end}`);
  }
}
