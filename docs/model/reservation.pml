/*
 * The reservation: closeSlot in mrbp/token.go, and mrbp/durable.go.
 * Claim: a slot has one ACK for all time. A peer that decides a slot on sight of
 * an empty ACK is then right, as no other ACK exists that a ballot could keep.
 *
 * One site closes its slots in any order and at any time, which covers early
 * closing and a ring clock that a restart sets back. Every ACK that leaves it is
 * heard by somebody. A crash loses the write in flight, or comes just after it.
 *
 *   -DNO_LIMIT   issue ACKs beyond the reservation
 *   -DNO_TAINT   after a restart, issue non-empty ACKs within the old reservation
 *   -DNO_SYNC    send a non-empty ACK before it is synced
 */
#define SLOTS 3
#define CRASHES 2
#define NONE 0
#define EMPTY 1 /* higher values are non-empty ACKs, which differ from boot to boot */

typedef Image { byte committed, reserved; byte record[SLOTS + 1] }

Image disk, write;
bool flying;
byte committed, reserved, tainted, crashes;
byte ack[SLOTS + 1];
bool unsynced[SLOTS + 1];
byte heard[SLOTS + 1];
byte n; /* scratch, zero between steps */

inline send() {
	assert(heard[n] == NONE || heard[n] == ack[n]);
	heard[n] = ack[n]
}

inline land() {
	disk.committed = write.committed; disk.reserved = write.reserved;
	for (n : 1 .. SLOTS) { disk.record[n] = write.record[n] }
}

inline endWrite() {
	flying = false; write.committed = 0; write.reserved = 0;
	for (n : 1 .. SLOTS) { write.record[n] = NONE }
	n = 0
}

#ifdef NO_LIMIT
#define RESERVED true
#else
#define RESERVED (n <= reserved)
#endif
#ifdef NO_TAINT
#define CLEAN true
#else
#define CLEAN (n > tainted)
#endif
#ifdef NO_SYNC
#define PUBLIC true
#else
#define PUBLIC (!unsynced[n])
#endif

active proctype site() {
end:
	do
	:: atomic {
		select (n : 1 .. SLOTS);
		if
		:: n > committed && ack[n] == NONE && RESERVED -> /* closeSlot */
			if
			:: ack[n] = EMPTY
			:: CLEAN -> ack[n] = EMPTY + 1 + crashes; unsynced[n] = true
			fi
		:: ack[n] != NONE && PUBLIC -> send()
		:: else
		fi;
		n = 0
	}
	:: atomic { /* commitSlot: kept, or void and discarded */
		committed < SLOTS ->
		committed++;
		if
		:: ack[committed] > EMPTY && heard[committed] == ack[committed]
		:: ack[committed] = NONE; unsynced[committed] = false
		fi
	}
	:: atomic { /* flush */
		!flying ->
		flying = true; write.committed = committed; write.reserved = reserved;
		do
		:: write.reserved < SLOTS -> write.reserved++
		:: break
		od;
		for (n : 1 .. SLOTS) { write.record[n] = (ack[n] > EMPTY -> ack[n] : NONE) }
		n = 0
	}
	:: atomic { /* Synced */
		flying ->
		land();
		reserved = write.reserved;
		for (n : 1 .. SLOTS) { unsynced[n] = unsynced[n] && write.record[n] == NONE }
		endWrite()
	}
	:: atomic { /* a crash, and restore */
		crashes < CRASHES ->
		crashes++;
		if
		:: flying -> land()
		:: true
		fi;
		committed = disk.committed; reserved = disk.reserved; tainted = disk.reserved;
		for (n : 1 .. SLOTS) { ack[n] = disk.record[n]; unsynced[n] = false }
		endWrite()
	}
	od
}
