package log_test

import (
	"fmt"

	"github.com/convoy/convoy/log"
)

func Example() {
	store := log.Memory() // or log.Open(dir)
	err := store.Write(log.Batch{
		State: []byte("voted in slot 7"),
		Put:   []log.Record{{Slot: 3, Data: []byte("brake")}, {Slot: 7, Data: []byte("merge")}},
	})
	if err != nil {
		panic(err)
	}
	err = store.Scan(3, func(r log.Record) bool {
		fmt.Printf("%d: %s\n", r.Slot, r.Data)
		return true
	})
	if err != nil {
		panic(err)
	}
	// Output: 7: merge
}
