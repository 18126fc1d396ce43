/*
 * The ballots of one slot: mrbp/votes.go, and castVotes in mrbp/ballots.go.
 * Claim: no two units ever reach opposite verdicts.
 *
 * There is no network. Each time a voter consults its tally, it gets any report
 * that each peer could have made so far, which covers loss, delay, reordering
 * and a tally forgotten in a crash. Floors rise at any time and by any amount,
 * and nobody has to vote, which covers every policy and missing data.
 *
 *   -DNO_SAFE   vote without the safe test
 *   -DNO_SYNC   report a vote before it is synced
 */
#ifndef VOTERS
#define VOTERS 3
#endif
#ifndef TOP
#define TOP 3 /* the highest ballot */
#endif
#define NEVER (-1)

typedef Vote { short floor; short last = NEVER }

Vote mine[VOTERS];   /* slot.mine */
Vote disk[VOTERS];   /* Saved.Votes */
byte raised[VOTERS]; /* the highest floor reported */
byte voted[VOTERS];  /* bit b: a vote in ballot b was reported */

/* Scratch, zero between steps. */
Vote tally[VOTERS];
byte i, b, n;
short latest;
bool ok, kept, dropped;

/* countOwnVotes; then tally.agreement, for every tally that anybody could hold. */
inline report(v) {
	raised[v] = (mine[v].floor > raised[v] -> mine[v].floor : raised[v]);
	voted[v] = voted[v] | (mine[v].last == NEVER -> 0 : 1 << mine[v].last);
	for (b : 0 .. TOP) {
		n = 0;
		for (i : 0 .. VOTERS - 1) { n = n + ((voted[i] >> b) & 1) }
		kept = kept || (n > VOTERS / 2 && b % 2 == 0);
		dropped = dropped || (n > VOTERS / 2 && b % 2 == 1)
	}
	assert(!(kept && dropped));
	i = 0; b = 0; n = 0; kept = false; dropped = false
}

/* Any earlier state of voter i: at some floor, before or after its vote there. */
inline hear() {
	do
	:: tally[i].floor < raised[i] ->
		tally[i].last = ((voted[i] >> tally[i].floor) & 1 -> tally[i].floor : tally[i].last);
		tally[i].floor++
	:: (voted[i] >> tally[i].floor) & 1 -> tally[i].last = tally[i].floor; break
	:: break
	od
}

/* tally.safe */
inline safe(ballot) {
	ok = (ballot == 0);
	latest = NEVER;
	for (i : 0 .. VOTERS - 1) {
		ok = ok || tally[i].last == ballot;
		if
		:: tally[i].floor >= ballot && tally[i].last > latest && tally[i].last % 2 == ballot % 2 -> latest = tally[i].last
		:: else
		fi
	}
	for (i : 0 .. VOTERS - 1) { n = n + (tally[i].floor >= ballot && tally[i].last <= latest) }
	ok = ok || n > VOTERS / 2
}

active [VOTERS] proctype voter() {
end:
	do
	:: d_step { mine[_pid].floor < TOP -> mine[_pid].floor++ }
	:: atomic { /* safeWith: its own entry is the unsynced one */
		mine[_pid].last < mine[_pid].floor ->
		for (i : 0 .. VOTERS - 1) {
			if
			:: i == _pid -> tally[i].floor = mine[i].floor; tally[i].last = mine[i].last
			:: else -> hear()
			fi
		}
		d_step {
			safe(mine[_pid].floor);
#ifdef NO_SAFE
			ok = true;
#endif
			mine[_pid].last = (ok -> mine[_pid].floor : mine[_pid].last);
			for (i : 0 .. VOTERS - 1) { tally[i].floor = 0; tally[i].last = NEVER }
			i = 0; n = 0; latest = 0; ok = false
		}
	}
	:: d_step { /* A write. One that is slow is one whose report is heard late. */
		mine[_pid].floor != disk[_pid].floor || mine[_pid].last != disk[_pid].last ->
		disk[_pid].floor = mine[_pid].floor; disk[_pid].last = mine[_pid].last;
		report(_pid);
		skip
	}
	:: d_step { mine[_pid].floor = disk[_pid].floor; mine[_pid].last = disk[_pid].last } /* a crash */
#ifdef NO_SYNC
	:: d_step { report(_pid); skip }
#endif
	od
}
