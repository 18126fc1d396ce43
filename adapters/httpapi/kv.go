package httpapi

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"unicode/utf8"

	"github.com/convoy/convoy/fsm"
)

// MaxValue is the most bytes in a value: with its key and their encoding, it makes one command.
const MaxValue = fsm.MaxCommand - 2<<10

const maxKey = 1 << 10

// KV is a replicated map from text to bytes. The zero value is an empty one.
type KV struct {
	// Values holds bytes as strings, which a reader can keep without a copy.
	Values map[string]string
}

// A KVCommand sets or deletes a key.
type KVCommand struct {
	Key    string `json:"key"`
	Value  []byte `json:"value,omitempty"`
	Delete bool   `json:"delete,omitempty"`
}

// A KVResult is what a [KVCommand] found.
type KVResult struct {
	Existed bool `json:"existed"` // the key had a value before
}

// Apply carries out a command.
func (kv *KV) Apply(e fsm.Entry[KVCommand]) KVResult {
	c := e.Command
	_, existed := kv.Values[c.Key]
	switch {
	case c.Delete:
		delete(kv.Values, c.Key)
	case kv.Values == nil:
		kv.Values = map[string]string{c.Key: string(c.Value)}
	default:
		kv.Values[c.Key] = string(c.Value)
	}
	return KVResult{existed}
}

// Validate refuses a value over [MaxValue], and a key that is not 1 to 1,024 bytes of UTF-8.
func (c KVCommand) Validate() error {
	if len(c.Value) > MaxValue {
		return fmt.Errorf("%w: the value has %d bytes, and the limit is %d", fsm.ErrTooLarge, len(c.Value), MaxValue)
	}
	return checkKey(c.Key)
}

func checkKey(key string) error {
	switch {
	case key == "":
		return errors.New("the key is empty")
	case len(key) > maxKey:
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(key), maxKey)
	case !utf8.ValidString(key):
		return fmt.Errorf("the key %q is not UTF-8", key)
	}
	return nil
}

// NewKV returns the routes of [New] and those under /v1/kv. kv is the machine that node was opened with.
func NewKV(node *fsm.Node[KVCommand, KVResult], kv *KV, o Options) *API {
	a := New(node, o)
	a.route("PUT /v1/kv/{key...}", a.requests, a.waiting(func(w http.ResponseWriter, r *request) error {
		return propose(w, r, node, KVCommand{Key: r.PathValue("key"), Value: r.body})
	}))
	a.route("DELETE /v1/kv/{key...}", a.requests, a.waiting(func(w http.ResponseWriter, r *request) error {
		return propose(w, r, node, KVCommand{Key: r.PathValue("key"), Delete: true})
	}))
	a.route("GET /v1/kv/{key...}", a.requests, a.waiting(func(w http.ResponseWriter, r *request) error {
		return a.get(w, r, kv)
	}))
	return a
}

func (a *API) get(w http.ResponseWriter, r *request, kv *KV) error {
	key := r.PathValue("key")
	if err := checkKey(key); err != nil {
		return statusError{http.StatusBadRequest, err}
	}
	var value string
	var found bool
	if err := a.read(w, r, func() { value, found = kv.Values[key] }); err != nil {
		return err
	}
	if !found {
		return errorf(http.StatusNotFound, "the key %q has no value", key)
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", strconv.Itoa(len(value)))
	_, _ = io.WriteString(w, value) // a client that has gone cannot be told
	return nil
}
