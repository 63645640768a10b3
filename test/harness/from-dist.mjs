// A module hook. The store's campaign is also a test, and so imports the packages' source. Node needs their build.
export function resolve(specifier, context, next) {
  const isSource = specifier.startsWith("../") && /\/test\/harness\//.test(context.parentURL ?? "");
  return next(isSource ? specifier.replace("/src/", "/dist/") : specifier, context);
}
