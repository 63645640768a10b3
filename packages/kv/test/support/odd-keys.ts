/** Keys that URL handling, Unicode handling or JavaScript objects tend to turn into one another. */
export const ODD_KEYS = [
  ...["b", "a/b", "a//b", "/a/b", "a/b/", "a/../b", "a/./b", "a\\b", "a%2Fb"],
  ...[".", "..", "../..", "/", "//", "%", "%2E%2E", "a+b", "a b", " b", "b?", "b?ttl=1", "b#", "b#c"],
  ...[
    "\0",
    "b\0",
    "b\n",
    "\uFEFFb",
    "\uFFFD",
    "\u00E9",
    "e\u0301",
    "B",
    "🔑",
    "__proto__",
    "k".repeat(1024),
    "é".repeat(512),
  ],
];
