package mrbp_test

import (
	"fmt"
	"log"
	"time"

	"github.com/google/uuid"

	"github.com/convoy/convoy/mrbp"
)

// A driver for a ring of one, with a disk that syncs at once.
func ExampleUnit() {
	timing := mrbp.Timing{Slot: 30 * time.Millisecond, Retry: 24 * time.Millisecond, Retries: 15, EvictAfter: 10 * time.Second}
	self := mrbp.Member{Unit: uuid.New(), Name: "a"}
	ledger, err := mrbp.Found(self, timing, 1300, 0)
	if err != nil {
		log.Fatal(err)
	}

	now := time.Second
	unit := mrbp.New(mrbp.Config{Unit: self.Unit, Name: self.Name, Boot: 1}, ledger.Fork(), mrbp.Saved{}, nil, now)
	if err := unit.Propose(&mrbp.Proposal{Data: []byte("brake")}); err != nil {
		log.Fatal(err)
	}
	for now < 2*time.Second {
		out := unit.Step(now) // a real driver broadcasts out.Frames, and syncs out.Write
		for _, record := range out.Commits {
			ledger.Commit(record, func(d mrbp.Delivery) { fmt.Printf("%s: %s\n", d.Source.Name, d.Data) })
		}
		if out.Write != nil {
			unit.Synced(now)
			continue
		}
		now = out.Next
	}
	// Output: a: brake
}
