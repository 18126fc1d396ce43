package replica

import (
	"github.com/convoy/convoy/internal/engine/tuning"
	"github.com/convoy/convoy/internal/wire/pack"
)

// The parts of an operation by which members pool what they have measured. They change no state.
var partSurvey, partReading = pack.Optional(0), pack.Optional(1)

// A Reading is a member's answer to a survey.
type Reading struct {
	Source string
	tuning.Reading
}

func partOp(tag pack.Tag, data []byte) []byte {
	return pack.Bytes([]byte{opWithParts}, pack.Part(nil, tag, data))
}

// SurveyOp encodes a call for every member's reading. It needs level 2.
func SurveyOp() []byte { return partOp(partSurvey, nil) }

// ReadingOp encodes its source's reading.
func ReadingOp(r tuning.Reading) []byte {
	return partOp(partReading, pack.Time(pack.Time(nil, r.Sync), r.Trip))
}

// readPart reports whether it knows the tag.
func (fx *Effects) readPart(source string, in *pack.Reader, tag pack.Tag) bool {
	switch tag {
	case partSurvey:
		fx.Survey, fx.Readings = true, nil
	case partReading:
		fx.Readings = append(fx.Readings, Reading{source, tuning.Reading{Sync: in.Time(), Trip: in.Time()}})
	default:
		return false
	}
	return true
}
