/*
 * The voting rules at one height whose attempt 0 belongs to a proposer, for n = 4 and f = 1.
 * `pnpm verify` checks it. docs/internals/model.md says what it shows and what it leaves out.
 *
 * Only the three correct members have a state. The Byzantine one has signed everything, so it adds one to every
 * count. There is no network: a signed message can reach anyone at any later time, or never. The proposer and the runs
 * may hand any block to any member.
 *
 * Each name in lower case with underscores, such as `no_f5`, breaks one rule when it is defined: `spin -Dno_f5 ...`.
 */

#ifndef ATTEMPTS
#define ATTEMPTS 3 /* 2 to 4 */
#endif
#ifndef BLOCKS
#define BLOCKS 2 /* 2 or 3 */
#endif
#ifndef UNSYNCED
#define UNSYNCED 1 /* How many members may hold unsynced changes at once: 1 to 3. */
#endif
#ifdef ONLY /* The name of one property. */
#define CHECKS ONLY()
#else
#define CHECKS agreement(); choice(); reads()
#endif
#ifdef NAMED /* For the replay of a trail. In a search, names would tell apart states that are alike. */
#define NAMES { 1, 2, 3 }
#else
#define NAMES { 0, 0, 0 }
#endif

#if ATTEMPTS < 2 || ATTEMPTS > 4 || BLOCKS < 2 || BLOCKS > 3 || UNSYNCED < 1
#error "ATTEMPTS, BLOCKS or UNSYNCED is out of range"
#endif

#define F 1
#define N 4
#define QUORUM (N - F)
#define CORRECT 3

/* Blocks count from 1. */
#define NONE 0
#define NEW (BLOCKS + 1) /* A block that nobody has seen. */
#define SILENT (BLOCKS + 2) /* In an offer: no report at all, which differs from a report of NONE. */

typedef Ballot {
  byte attempt;
  byte gaveUp; /* On the proposer's attempt. */
  byte first; /* The block prepared in the proposer's attempt. */
  byte prepared, preparedIn; /* The latest prepare. */
  byte lock, lockIn
}

typedef Member {
  Ballot memory;
  Ballot disk;
  byte unsynced;
  /* All that it has ever signed, as sets of bits. Nothing is ever taken out. */
  short prepares, commits;
  byte reports
}

Member m[CORRECT];
byte name[CORRECT] = NAMES;

/* Scratch, which is 0 between steps. */
short swapped;
byte i, a, b, finals, word, wordLock, wordLockIn, chosen, shown, shownIn;

#define SUM(term, x, y) (term(0, x, y) + term(1, x, y) + term(2, x, y))
#define VOTE(at, block) (1 << ((at) * BLOCKS + (block) - 1))

/* ---- What the signed messages prove ---- */

#define signedPrepare(k, at, block) ((m[k].prepares & VOTE(at, block)) != 0)
#define signedCommit(k, at, block) ((m[k].commits & VOTE(at, block)) != 0)
#define signedAgainst(k, block, unused) ((m[k].reports & ~(1 << (block))) != 0)

#define preparesFor(at, block) (F + SUM(signedPrepare, at, block))
#define commitsFor(at, block) (F + SUM(signedCommit, at, block))
#define reportsAgainst(block) (F + SUM(signedAgainst, block, 0))
#define lockExists(at, block) (preparesFor(at, block) >= QUORUM)
#define newestLock(block) \
  (lockExists(3, block) -> 3 : (lockExists(2, block) -> 2 : \
  (lockExists(1, block) -> 1 : (lockExists(0, block) -> 0 : -1))))

/* F4: all n prepares of the proposer's attempt are a certificate. */
#if defined(fast_on_quorum)
#define isFast(at, block) (at == 0 && preparesFor(at, block) >= QUORUM)
#elif defined(fast_in_any_attempt)
#define isFast(at, block) (preparesFor(at, block) == N)
#else
#define isFast(at, block) (at == 0 && preparesFor(at, block) == N)
#endif

#define isFinal(at, block) (isFast(at, block) || commitsFor(at, block) >= QUORUM)

/* ---- When a member may vote. `v` is its ballot in memory. ---- */

#ifdef prepare_after_giving_up
#define hasTurn(v) (v.prepared == NONE || v.preparedIn < v.attempt)
#else
#define hasTurn(v) ((v.prepared == NONE || v.preparedIn < v.attempt) && (v.attempt > 0 || !v.gaveUp))
#endif

/* C1: a lock gives way to one from the same attempt or a later one. */
#if defined(no_lock)
#define lockAllows(v, block, hasLock, at) true
#elif defined(older_lock_releases)
#define lockAllows(v, block, hasLock, at) (v.lock == block || hasLock)
#else
#define lockAllows(v, block, hasLock, at) (v.lock == block || (hasLock && at >= v.lockIn))
#endif

/* F5: the first prepare gives way to a lock, or to f+1 reports that are not for it. */
#if defined(no_f5)
#define RELEASE 0
#elif defined(f_reports_release)
#define RELEASE F
#else
#define RELEASE (F + 1)
#endif
#define firstAllows(v, block, hasLock, against) (v.first == NONE || v.first == block || hasLock || against >= RELEASE)

/* It is shown a lock for `block` from attempt `at` if `hasLock`, and `against` reports not for its first prepare. */
#define mayPrepare(v, block, hasLock, at, against) \
  (hasTurn(v) && (v.lock != NONE -> lockAllows(v, block, hasLock, at) : firstAllows(v, block, hasLock, against)))

/* C2: prepares of an attempt that it has left come too late. */
#ifdef commit_after_leaving
#define commitsIn(v, block) (lockExists(v.attempt, block) || v.attempt == 0 -> v.attempt : v.attempt - 1)
#else
#define commitsIn(v, block) v.attempt
#endif
#define mayCommit(v, block) (lockExists(commitsIn(v, block), block) && (v.lock == NONE || v.lockIn < commitsIn(v, block)))

/* ---- Members that differ only in their order are one state, so a sync or a crash sorts them ---- */

#define ballotKey(v) \
  (v.attempt | v.gaveUp << 3 | v.first << 4 | v.prepared << 6 | v.preparedIn << 8 | v.lock << 11 | v.lockIn << 13)
#define byMemory(p, q) (ballotKey(p.memory) * 2 + p.unsynced > ballotKey(q.memory) * 2 + q.unsynced)
#define byDisk(p, q) (ballotKey(p.disk) != ballotKey(q.disk) -> ballotKey(p.disk) > ballotKey(q.disk) : byMemory(p, q))
#define byCommits(p, q) (p.commits != q.commits -> p.commits > q.commits : byDisk(p, q))
#define comesAfter(p, q) (p.prepares != q.prepares -> p.prepares > q.prepares : byCommits(p, q))

#define SWAP(x, y) swapped = x; x = y; y = swapped
#define COPY(x, y) x = y
#define EACH_FIELD(op, v, w) \
  op(v.attempt, w.attempt); op(v.gaveUp, w.gaveUp); op(v.first, w.first); op(v.prepared, w.prepared); \
  op(v.preparedIn, w.preparedIn); op(v.lock, w.lock); op(v.lockIn, w.lockIn)

inline sort() {
  do
  :: i == CORRECT - 1 -> break
  :: i < CORRECT - 1 ->
    if
    :: comesAfter(m[i], m[i + 1]) ->
      EACH_FIELD(SWAP, m[i].memory, m[i + 1].memory);
      EACH_FIELD(SWAP, m[i].disk, m[i + 1].disk);
      SWAP(m[i].unsynced, m[i + 1].unsynced);
      SWAP(name[i], name[i + 1]);
      SWAP(m[i].prepares, m[i + 1].prepares);
      SWAP(m[i].commits, m[i + 1].commits);
      SWAP(m[i].reports, m[i + 1].reports);
      i = 0
    :: else -> i++
    fi
  od;
  i = 0; swapped = 0
}

/* ---- The steps of a correct member. Printed lines start with ">", and "#1" in them stands for block 1. ---- */

#define self _pid
#define me m[self]

inline signPrepare(v) {
  if
  :: v.prepared != NONE && !signedPrepare(self, v.preparedIn, v.prepared) ->
    me.prepares = me.prepares | VOTE(v.preparedIn, v.prepared);
    printf("> %d signs prepare(%d, #%d)\n", name[self], v.preparedIn, v.prepared)
  :: else
  fi
}

inline signCommit(v) {
  if
  :: v.lock != NONE && !signedCommit(self, v.lockIn, v.lock) ->
    me.commits = me.commits | VOTE(v.lockIn, v.lock);
    printf("> %d signs commit(%d, #%d)\n", name[self], v.lockIn, v.lock)
  :: else
  fi
}

inline signReport(v) {
  if
  :: v.gaveUp && (me.reports & 1 << v.first) == 0 ->
    me.reports = me.reports | 1 << v.first;
    printf("> %d signs report(#%d)\n", name[self], v.first)
  :: else
  fi
}

inline changed() {
  me.unsynced = true;
#ifdef prepare_before_sync
  signPrepare(me.memory);
#endif
#ifdef commit_before_sync
  signCommit(me.memory);
#endif
#ifdef report_before_sync
  signReport(me.memory);
#endif
}

inline giveUp() {
  me.memory.gaveUp = true;
  printf("> %d gives up on the proposer\n", name[self]);
  changed()
}

inline enterNext() {
  me.memory.attempt++;
  me.memory.gaveUp = true;
  printf("> %d enters attempt %d\n", name[self], me.memory.attempt);
  changed()
}

inline prepare(block) {
  me.memory.prepared = block;
  me.memory.preparedIn = me.memory.attempt;
#ifdef first_lost_in_prepare
  me.memory.first = (me.memory.attempt == 0 -> block : NONE);
#else
  me.memory.first = (me.memory.attempt == 0 -> block : me.memory.first);
#endif
  printf("> %d prepares #%d\n", name[self], block);
  changed()
}

inline commit(block) {
  me.memory.lock = block;
  me.memory.lockIn = commitsIn(me.memory, block);
  printf("> %d locks #%d of attempt %d\n", name[self], block, me.memory.lockIn);
  changed()
}

/* S2: votes and reports are signed from the ballot on disk, and nowhere else. */
inline sync() {
  EACH_FIELD(COPY, me.disk, me.memory);
  me.unsynced = false;
  printf("> %d syncs\n", name[self]);
  signPrepare(me.disk);
  signCommit(me.disk);
  signReport(me.disk)
}

inline crash() {
#ifdef first_lost_in_crash
  me.disk.first = NONE;
#endif
  EACH_FIELD(COPY, me.memory, me.disk);
  me.unsynced = false;
  printf("> %d crashes and restarts\n", name[self])
}

/* ---- The properties. Each prints its finding after "!" before it fails. ---- */

inline countFinals() {
  for (b : 1 .. BLOCKS) {
    for (a : 0 .. ATTEMPTS - 1) {
      if
      :: isFinal(a, b) -> finals++; break
      :: else
      fi
    }
  }
}

inline printCertificates() {
  for (a : 0 .. ATTEMPTS - 1) {
    for (b : 1 .. BLOCKS) {
      if
      :: isFast(a, b) -> printf("! #%d is final by %d prepares of attempt %d\n", b, preparesFor(a, b), a)
      :: !isFast(a, b) && isFinal(a, b) -> printf("! #%d is final by %d commits of attempt %d\n", b, commitsFor(a, b), a)
      :: else
      fi
    }
  }
}

/* No two blocks are final. */
inline agreement() {
  if
  :: finals > 1 -> printCertificates(); assert(finals <= 1)
  :: else
  fi
}

/* A correct member's offer waits for its report. `word` is the report in the Byzantine member's offer. */
#ifdef offer_without_report
#define mayOffer(k) true
#else
#define mayOffer(k) m[k].disk.gaveUp
#endif
#define awaitsRun(k, at, unused) (m[k].memory.attempt == at && hasTurn(m[k].memory) && mayOffer(k))
#define offersFor(k, block, unused) (m[k].disk.gaveUp && m[k].disk.first == block)
#define offersAgainst(k, block, unused) (m[k].disk.gaveUp && m[k].disk.first != block)
#define offeredFor(block) (SUM(offersFor, block, 0) + (word == block))
#define offeredAgainst(block) (SUM(offersAgainst, block, 0) + (word != block && word != SILENT))

/* F6: the newest lock's block; else the block that f+1 reports name and at most f do not; else a new one. */
inline choose() {
  shown = NONE; shownIn = 0; chosen = NEW;
#ifndef runs_ignore_locks
  shown = wordLock; shownIn = wordLockIn;
  for (i : 0 .. CORRECT - 1) {
    if
    :: m[i].memory.lock != NONE && (shown == NONE || m[i].memory.lockIn > shownIn) ->
      shown = m[i].memory.lock; shownIn = m[i].memory.lockIn
    :: else
    fi
  }
#endif
#ifndef runs_ignore_reports
  for (b : 1 .. BLOCKS) {
    chosen = (offeredFor(b) >= F + 1 && offeredAgainst(b) <= F -> b : chosen)
  }
#endif
  chosen = (shown != NONE -> shown : chosen)
}

/* A member judges the run's choice only by what the offers hold. */
#define acceptsChoice(v) mayPrepare(v, chosen, (shown != NONE), shownIn, offeredAgainst(v.first))

inline tryEveryReport() {
  for (word : NONE .. SILENT) {
    choose();
    for (i : 0 .. CORRECT - 1) {
      if
      :: !acceptsChoice(m[i].memory) ->
        if
        :: word == SILENT -> printf("! the Byzantine member offers lock(#%d) and no report\n", wordLock)
        :: else -> printf("! the Byzantine member offers lock(#%d) and report(#%d)\n", wordLock, word)
        fi;
        printf("! the run chooses #%d, which member %d may not prepare\n", chosen, name[i]);
        assert(acceptsChoice(m[i].memory))
      :: else
      fi
    }
  }
}

/* Once all correct members wait for the same run, each may prepare its choice, whatever the Byzantine one offers. */
inline choice() {
  if
  :: m[0].memory.attempt > 0 && SUM(awaitsRun, m[0].memory.attempt, 0) == CORRECT ->
    for (wordLock : NONE .. BLOCKS) {
      for (wordLockIn : 0 .. ATTEMPTS - 1) {
        if
        :: (wordLock == NONE -> wordLockIn == 0 : lockExists(wordLockIn, wordLock)) -> tryEveryReport()
        :: else
        fi
      }
    }
  :: else
  fi
}

/*
 * F7. A read's n-f answers are the reader's own, another correct member's, and the Byzantine one's, which shows
 * nothing. They are given at different times, so only what a crash cannot take back is counted.
 */
#ifdef reads_ignore_locks
#define showsLock(k) false
#else
#define showsLock(k) (m[k].memory.lock != NONE && m[k].disk.lock != NONE)
#endif
#ifdef reads_ignore_own_prepare
#define showsFirst(k) false
#else
#define showsFirst(k) (m[k].memory.first != NONE && m[k].disk.first != NONE)
#endif
#define readWaits(reader, other) (showsFirst(reader) || showsLock(reader) || showsLock(other))

/* A read that starts after a block is final waits for this height. */
inline reads() {
  for (i : 0 .. CORRECT - 1) {
    for (a : 0 .. CORRECT - 1) {
      if
      :: finals > 0 && a != i && !readWaits(i, a) ->
        printf("! member %d reads, hears member %d and the Byzantine one, and does not wait\n", name[i], name[a]);
        printCertificates();
        assert(false)
      :: else
      fi
    }
  }
}

/* ---- Every schedule ---- */

/* Nobody sees unsynced changes, so members can take turns to hold them without losing a schedule's outcome. */
#define isUnsynced(k, unused1, unused2) m[k].unsynced
#define mayChange (me.unsynced || SUM(isUnsynced, 0, 0) < UNSYNCED)

#ifdef CRASHES /* A limit, which shortens the search for a counterexample. The rules are checked without one. */
byte crashes;
#define crashStep crashes < CRASHES -> crashes++; crash()
#else
#define crashStep crash()
#endif

/* A member is shown the most that exists: the block's newest lock, and all reports. */
#define prepareStep(block) \
  mayChange && \
  mayPrepare(me.memory, block, (newestLock(block) >= 0), newestLock(block), reportsAgainst(me.memory.first)) -> \
  prepare(block)
#define commitStep(block) mayChange && mayCommit(me.memory, block) -> commit(block)

active [CORRECT] proctype member() {
  do
  :: d_step { mayChange && !me.memory.gaveUp -> giveUp() }
  :: d_step { mayChange && me.memory.attempt < ATTEMPTS - 1 -> enterNext() }
  :: d_step { prepareStep(1) }
  :: d_step { prepareStep(2) }
  :: d_step { commitStep(1) }
  :: d_step { commitStep(2) }
#if BLOCKS > 2
  :: d_step { prepareStep(3) }
  :: d_step { commitStep(3) }
#endif
  :: d_step { me.unsynced -> sync(); sort() }
  :: d_step { crashStep; sort() }
  od
}

/* Runs in every state, and leaves it as it was. */
active proctype check() {
  do
  :: d_step {
      countFinals();
      CHECKS;
      i = 0; a = 0; b = 0; finals = 0; word = 0; wordLock = 0; wordLockIn = 0; chosen = 0; shown = 0; shownIn = 0
    }
  od
}
