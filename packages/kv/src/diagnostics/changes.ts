import type { ClusterReport } from "../api/cluster-report.js";
import {
  activeRetireeOf,
  describePromotion,
  describeProposed,
  describeRetiree,
  topHeightOf,
} from "../dashboard/browser/membership-text.js";
import { type Diagnosis, findingsOn } from "./finding.js";

const { note, warning } = findingsOn("members");

const CANCEL = "To give up, run nic-kv member cancel.";

/** What a change of members waits for. It is empty while none is under way. */
export function* judgeChanges(survey: ClusterReport): Iterable<Diagnosis> {
  const { membership } = survey;
  if (!membership) return;
  for (const proposed of membership.proposed) {
    const advice = "If it is wanted, have more voters run the same member command, each with its own --key.";
    yield proposed.needed > 0 ? warning(describeProposed(proposed), advice) : note(describeProposed(proposed));
  }
  const promotion = describePromotion(membership, topHeightOf(survey));
  const { learner } = membership;
  if (promotion && learner?.connected === false) {
    yield warning(promotion, `Start ${learner.name} with serve --join, and check its address. ${CANCEL}`);
  } else if (promotion) yield note(promotion, `Wait. If nothing moves, read the next voters' logs. ${CANCEL}`);

  const retiree = activeRetireeOf(survey);
  if (retiree?.mayStop) yield note(describeRetiree(retiree), "Stop it, and destroy its key.");
  else if (retiree) yield warning(describeRetiree(retiree), "If this lasts, see that enough of the voters run.");
}
