import type { ChainSource, OpenChainSources } from "../api/chain-source.js";
import { parseMembersReport } from "../api/members.js";
import { httpLink, type Link } from "./link.js";

/** Members' HTTP APIs, as sources of the chain. */
export function chainSourcesAt(endpoints: readonly URL[]): OpenChainSources {
  return (token, ca) => endpoints.map((endpoint) => sourceOn(httpLink(endpoint, token, ca)));
}

function sourceOn({ name, members, close }: Link): ChainSource {
  return {
    name,
    close,
    async read(after, signal) {
      const reply = await members?.read(after, signal);
      if (!reply) return [];
      if ("reason" in reply) return reply.reason;
      if (reply.status === 401) return "it wants a bearer token, and this member has another or none";
      if (reply.status !== 200) return `it answered with status ${reply.status}`;
      return parseMembersReport(reply.text)?.handovers ?? "its answer is not a list of members";
    },
  };
}
