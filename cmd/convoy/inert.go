package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// inert returns text as it is if it is all printable, and else quoted with
// escapes, so that it can neither drive a terminal nor forge a line.
func inert(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(c rune) bool { return !strconv.IsPrint(c) }) {
		return text
	}
	return strconv.Quote(text)
}

// inertJSON puts valid JSON on one line, and escapes the controls that JSON lets stand, such as U+009B.
func inertJSON(data []byte) string {
	var line bytes.Buffer
	if json.Compact(&line, data) != nil {
		return inert(string(data))
	}
	var out strings.Builder
	for _, c := range line.String() {
		if strconv.IsPrint(c) {
			out.WriteRune(c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}

func inertList(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	shown := make([]string, len(names))
	for i, name := range names {
		shown[i] = inert(name)
	}
	return strings.Join(shown, ", ")
}
