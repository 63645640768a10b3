/**
 * Stands in for `createNode`. The node also shows its `engine` and its `config`, for whoever corrupts or weighs its memory.
 * The first argument holds internals of core: the source for a test, and the build for a script.
 */
export function openNode({ configure, NodeRuntime, publicApiOf }, options) {
  const config = configure(options);
  const runtime = new NodeRuntime(config);
  return { ...publicApiOf(runtime, config), engine: runtime.engine, config };
}
