package snapshot_test

import (
	"fmt"
	"io"

	"github.com/google/uuid"

	"github.com/convoy/convoy/snapshot"
)

func Example() {
	must := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	store := snapshot.NewStore(snapshot.Memory()) // or snapshot.Dir(path)
	id := snapshot.ID{Group: uuid.New(), Slot: 42}

	w, err := store.Create(id)
	must(err)
	defer w.Abort()
	_, err = io.WriteString(w, "three trucks in lane 2")
	must(err)
	must(w.Commit())

	r, err := store.Open(id)
	must(err)
	payload, err := io.ReadAll(r)
	must(err)
	must(r.Close())
	fmt.Println(string(payload))
	// Output: three trucks in lane 2
}
