package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"unicode/utf8"

	"github.com/convoy/convoy/fsm"
)

type receiptJSON struct {
	Index       uint64          `json:"index"`
	Result      json.RawMessage `json:"result"`
	ResultError string          `json:"result_error,omitempty"`
	Duplicate   bool            `json:"duplicate"`
	Delay       float64         `json:"delay_ms"`
}

func commands[C, R any](a *API, node *fsm.Node[C, R]) handler {
	return a.waiting(func(w http.ResponseWriter, r *request) error {
		command, err := decodeCommand[C](r.body)
		if err != nil {
			return errorf(http.StatusBadRequest, "the body is not a command in JSON: %w", err)
		}
		return propose(w, r, node, command)
	})
}

// decodeCommand is strict, since encoding/json would turn a misspelt field or a null into a command of zeros.
func decodeCommand[C any](body []byte) (command C, err error) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF")))
	if len(body) == 0 || string(body) == "null" {
		return command, errors.New("it is empty or null")
	}
	if !utf8.Valid(body) {
		return command, errors.New("it is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&command); err != nil {
		return command, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return command, errors.New("more follows the first value")
	}
	return command, nil
}

func validate[C any](command C) error {
	for _, receiver := range []any{command, &command} {
		if v, ok := receiver.(interface{ Validate() error }); ok {
			return v.Validate()
		}
	}
	return nil
}

func propose[C, R any](w http.ResponseWriter, r *request, node *fsm.Node[C, R], command C) error {
	if err := validate(command); errors.Is(err, fsm.ErrTooLarge) {
		return err
	} else if err != nil {
		return statusError{http.StatusBadRequest, err}
	}
	options, err := r.proposalOptions()
	if err != nil {
		return err
	}
	receipt, err := node.Propose(r.Context(), command, options...)
	if err != nil {
		return err
	}
	out := receiptJSON{Index: receipt.Index, Duplicate: receipt.Duplicate, Delay: millis(receipt.Delay)}
	// A result may point into the machine, so Apply is held off where it can be.
	encode := func() { out.Result, out.ResultError = embed(receipt.Result) }
	if node.ReadLocal(encode) != nil {
		encode()
	}
	return reply(w, out)
}
