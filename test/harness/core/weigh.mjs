/** How many objects and table entries can be reached from `root`: a measure of memory that no collector disturbs. */
export function weigh(root) {
  const seen = new Set([root]);
  let entries = 0;
  for (const item of seen) {
    const children = item instanceof Map || item instanceof Set ? [...item.values()] : Object.values(item);
    entries += children.length;
    for (const child of children) {
      if (typeof child === "object" && child !== null && !ArrayBuffer.isView(child)) seen.add(child);
    }
  }
  return entries;
}
