/** The keys and indexes that lead to a part of a value. */
export type Path = readonly PropertyKey[];

const SHOWN_KEY_LENGTH = 40;
const SHOWN_STEPS = 8;

/** A path as a program would write it, such as `orders[2].note`. It is one short line, whatever the keys hold. */
export function formatPath(path: Path): string {
  const text = path.slice(0, SHOWN_STEPS).map(formatStep).join("").replace(/^\./, "");
  return path.length > SHOWN_STEPS ? `${text}…` : text;
}

function formatStep(step: PropertyKey): string {
  if (typeof step !== "string") return `[${String(step)}]`;
  const key = step.length > SHOWN_KEY_LENGTH ? `${step.slice(0, SHOWN_KEY_LENGTH)}…` : step;
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}
