/*
 * The window: the schedule of mrbp/ring.go.
 * Claims: all units that act on a slot, at whatever point of the log they stand,
 * take it to have the same ring; and a unit's horizon never moves back.
 *
 * The ballots give all units one log. Unit 0 makes it up slot by slot, with any
 * joins, removals and absences, several to a slot. Unit 1 follows at any distance
 * and skips void slots in any strides. After each step a unit acts on every open
 * slot up to its horizon. A ring is named by the number of changes behind it.
 *
 *   -DRETUNE       a change may also bring a timing, and with it any W
 *   -DNO_HORIZON   act on one slot past the horizon
 *   -DNO_MAX       effect(j) = j + W, without regard to effect(j - 1)
 */
#define SLOTS 10
#ifdef RETUNE
#define CHANGES 3
#else
#define CHANGES 4
#endif
#define LARGEST 4 /* members; the first ring has any size up to this */
#define W(members) (1 + members)
#define MAX(a, b) ((a) > (b) -> (a) : (b))

typedef Schedule {
	byte through, effect;
	byte rings;             /* len(Rings) */
	byte from[CHANGES + 1]; /* Rings[i].From */
	byte name[CHANGES + 1];
	byte horizon            /* as of the last step */
}

Schedule unit[2];
byte changes;
byte slotOf[CHANGES + 1], size[CHANGES + 1]; /* the log: where each ring was committed, and its members */
byte acted[SLOTS + W(LARGEST) + 2];          /* 1 + the ring that a slot was first taken to have */
byte i, n, stop, target;                     /* scratch, zero between steps */

#define s unit[_pid]
#define WINDOW W(size[s.name[0]])
#define ROSTER s.name[s.rings - 1]
#ifdef NO_MAX
#define EFFECT(j) (j + WINDOW)
#else
#define EFFECT(j) MAX(s.effect, j + WINDOW)
#endif

inline advance() {
	do
	:: s.through < target ->
		stop = (s.rings > 1 && s.from[1] - 1 < target -> s.from[1] - 1 : target);
		s.through = stop;
		s.effect = EFFECT(stop);
		if
		:: s.rings > 1 && s.from[1] == stop + 1 ->
			s.rings--;
			for (i : 0 .. s.rings - 1) { s.from[i] = s.from[i + 1]; s.name[i] = s.name[i + 1] }
			s.from[s.rings] = 0; s.name[s.rings] = 0
		:: else
		fi
	:: else -> break
	od
}

inline change() {
	n = ROSTER + 1;
	s.rings = (s.from[s.rings - 1] == s.effect -> s.rings : s.rings + 1);
	s.from[s.rings - 1] = s.effect;
	ROSTER = n
}

inline act() {
	stop = EFFECT(s.through + 1) - 1;
#ifdef NO_HORIZON
	stop++;
#endif
	for (n : s.through + 1 .. stop) {
		i = s.rings - 1; /* ringAt */
		do
		:: i > 0 && s.from[i] > n -> i--
		:: else -> break
		od;
		assert(acted[n] == 0 || acted[n] == 1 + s.name[i]);
		acted[n] = 1 + s.name[i]
	}
#ifndef NO_MAX /* which must fail by the graver claim */
	assert(stop >= s.horizon);
#endif
	s.horizon = stop;
	i = 0; n = 0; stop = 0; target = 0
}

active proctype leader() {
	atomic { select (n : 1 .. LARGEST); size[0] = n; s.rings = 1; s.from[0] = 1; act() }
end:
	do
	:: atomic {
		s.through < SLOTS ->
		target = s.through + 1;
		advance();
		do
		:: changes < CHANGES ->
			if
			:: size[changes] < LARGEST -> size[changes + 1] = size[changes] + 1
			:: size[changes] > 1 -> size[changes + 1] = size[changes] - 1
			:: size[changes + 1] = size[changes] /* other sites, and the same voters */
#ifdef RETUNE
			:: select (n : 1 .. LARGEST); size[changes + 1] = n /* only W depends on it */
#endif
			fi;
			changes++;
			slotOf[changes] = s.through;
			change()
		:: break
		od;
		act()
	}
	od
}

#define RECORD (ROSTER < changes && slotOf[ROSTER + 1] == target)

active proctype follower() {
end_start:
	atomic { size[0] > 0 -> s.rings = 1; s.from[0] = 1; act() }
end:
	do
	:: atomic {
		s.through < unit[0].through ->
		target = s.through + 1;
		do
		:: target < unit[0].through && !RECORD -> target++
		:: break
		od;
		d_step {
			advance();
			do
			:: RECORD -> change()
			:: else -> break
			od;
			act()
		}
	}
	od
}
