import type { IncomingMessage } from "node:http";
import type { Clock } from "@nic/core";
import { type Membership, type ProposedConfiguration, ReplicaError } from "@nic/replica";
import { type Handover, type Verifier, verifyApproval } from "@nic/replica/membership";
import { bufferOf, toJson } from "../../api/json.js";
import { faultOfKeyRoles } from "../../api/key-roles.js";
import {
  APPROVALS_ROUTE,
  faultOfConfiguration,
  MEMBERS_ROUTE,
  parseApprovals,
  reportMembers,
} from "../../api/members.js";
import { FairQueue } from "./fair-queue.js";
import { Problem } from "./problem.js";
import { jsonText } from "./replies.js";
import { checkWriteHeaders, parametersOf, wholeNumber } from "./request-options.js";
import type { Routes } from "./router.js";
import type { Uploads } from "./uploads.js";

/** A body is parsed in one turn of the event loop. It has room for 16 approvals of the largest configuration. */
const MAX_APPROVALS_BYTES = 768 * 1024;

/** Adds the routes that show the chain and take approvals. Neither needs a client key, so both share one slow queue. */
export function addMemberRoutes(
  routes: Routes,
  membership: Membership,
  verifier: Verifier,
  uploads: Uploads,
  clock: Clock,
): void {
  const queue = new FairQueue(clock);
  const callerOf = ({ socket }: IncomingMessage): string => socket.remoteAddress ?? "";
  // The replica encodes the handovers anew at each call.
  const encoded: Handover[] = [];
  const chain = (after = 0): Handover[] => {
    for (const handover of membership.chain(encoded.length)) encoded.push(handover);
    return encoded.slice(after);
  };

  routes.get(MEMBERS_ROUTE, ({ env: { incoming } }) => {
    const given = parametersOf(incoming, ["after"]).get("after");
    const after = wholeNumber('parameter "after"', given, 0, Number.MAX_SAFE_INTEGER);
    return queue.run(callerOf(incoming), 0, () => jsonText(toJson(reportMembers({ ...membership, chain }, after))));
  });

  routes.post(APPROVALS_ROUTE, async ({ env: { incoming } }) => {
    parametersOf(incoming, []);
    checkWriteHeaders(incoming);
    const body = await uploads.read(incoming);
    if (body.length > MAX_APPROVALS_BYTES) {
      throw new Problem(
        "value-too-large",
        `Approvals may take up to ${MAX_APPROVALS_BYTES} bytes. Send fewer at a time.`,
      );
    }
    return jsonText(toJson(await queue.run(callerOf(incoming), body.length, () => submit(membership, verifier, body))));
  });
}

async function submit(membership: Membership, verifier: Verifier, body: Uint8Array): Promise<ProposedConfiguration> {
  const approvals = parseApprovals(bufferOf(body).toString());
  if (!approvals) {
    const form = "a list of approvals, each with a configuration, a voter and a signature";
    throw new Problem("bad-request", `The body must be a JSON object whose one field, approvals, is ${form}.`);
  }
  const [first] = approvals;
  const { configuration: current, retiree } = membership.status();
  try {
    // Checking hundreds of keys is slow, so only a voter can ask for it. The replica refuses whatever is skipped here.
    const isVoters = first?.configuration.epoch === current.epoch + 1 && verifyApproval(current, first, verifier);
    const fault = isVoters
      ? (faultOfConfiguration(first.configuration) ??
        faultOfKeyRoles(current, first.configuration, [retiree?.member.publicKey]))
      : undefined;
    if (fault !== undefined) throw new Problem("change-refused", `The change is refused: ${fault}.`);
    return await membership.submit(approvals);
  } catch (error) {
    const isRefusal = error instanceof ReplicaError && error.code === "CHANGE_REFUSED";
    throw isRefusal ? new Problem("change-refused", error.message) : error;
  }
}
