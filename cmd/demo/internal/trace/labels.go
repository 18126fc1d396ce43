package trace

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// unit is a unit of time or speed.
type unit struct {
	name      string
	scale     float64 // to seconds, or to m/s
	spellings *regexp.Regexp
}

// quantity is what a column may hold.
type quantity struct {
	names *regexp.Regexp
	units []*unit
}

// Every pattern here is matched against the output of words.
func phrase(pattern string) *regexp.Regexp { return regexp.MustCompile(`\b(?:` + pattern + `)\b`) }

var (
	metresPerSecond = &unit{"mps", 1, phrase(`mps|cycmps|(m|met(er|re)s?) (per )?(s|sec|second)( 1)?`)}

	speedQuantity = quantity{
		names: phrase(`speed|velocity|vel|spd|v`),
		units: []*unit{
			{"mph", 0.44704, phrase(`mph|(mi|miles?) (per )?(h|hr|hour)`)},
			{"kmh", 1 / 3.6, phrase(`kmh|kph|kmph|(km|kilomet(er|re)s?) (per )?(h|hr|hour)( 1)?`)},
			metresPerSecond,
		},
	}
	timeQuantity = quantity{
		names: phrase(`time|timestamp|elapsed|t`),
		units: []*unit{
			{"s", 1, phrase(`s|secs?|seconds?|cycsecs`)},
			{"ms", 1e-3, phrase(`ms|msecs?|millis|milliseconds?`)},
			{"us", 1e-6, phrase(`us$|usecs?|microseconds?`)}, // not the US06 cycle
			{"ns", 1e-9, phrase(`ns|nsecs?|nanoseconds?`)},
			{"min", 60, phrase(`mins?|minutes?`)},
			{"h", 3600, phrase(`h|hrs?|hours?`)},
		},
	}

	// foreignUnit is what remains of a rate that is none of the speed units.
	foreignUnit = phrase(`per|knots?|kn|kts?|fps|ft|cm|mm|rpm`)
	// notSpeed has a speed's unit in its name, but is something else.
	notSpeed = regexp.MustCompile(`\bacc|\b(s|sec|mps) 2\b`)

	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	word      = regexp.MustCompile(`\pL+|\d+`)
)

// words reduces a label to lower-case words and numbers between single spaces:
// "maxSpeed1 [km/h]" becomes "max speed 1 km per h".
func words(label string) string {
	const longest = 256 // no name is longer, and every pattern has to scan it
	label = norm.NFKC.String(label[:min(len(label), longest)])
	label = strings.ToLower(camelHump.ReplaceAllString(label, "$1 $2"))
	label = strings.NewReplacer("/", " per ", "μ", "u").Replace(label)
	return strings.Join(word.FindAllString(label, -1), " ")
}

// unitsIn returns the units of q that a label mentions, and its other words.
func (q quantity) unitsIn(label string) (found []*unit, rest string) {
	rest = words(label)
	for _, u := range q.units {
		if u.spellings.MatchString(rest) {
			found = append(found, u)
			rest = u.spellings.ReplaceAllString(rest, "")
		}
	}
	return found, rest
}

func (q quantity) unitsDiffer(a, b string) bool {
	inA, _ := q.unitsIn(a)
	inB, _ := q.unitsIn(b)
	return len(inA) > 0 && len(inB) > 0 && !slices.Equal(inA, inB)
}

// fit rates how surely a column with this label holds q, from 0 for not at all.
func (q quantity) fit(label string) int {
	units, rest := q.unitsIn(label)
	others := strings.Fields(q.names.ReplaceAllString(rest, ""))
	named := q.names.MatchString(rest)
	switch {
	case named && len(others) == 0:
		return 4
	case named && slices.Equal(others, []string{"1"}):
		return 3 // of Speed1, Speed2 and so on, the first vehicle leads
	case named:
		return 2
	case len(units) > 0 && !foreignUnit.MatchString(rest) && !notSpeed.MatchString(words(label)):
		return 1
	}
	return 0
}

// speedUnitNamed looks up the value of --unit, giving nil for an empty one.
func speedUnitNamed(name string) (u *unit, ok bool) {
	if found, rest := speedQuantity.unitsIn(name); len(found) == 1 && rest == "" {
		return found[0], true
	}
	return nil, name == ""
}

// speedUnitIn returns the unit that a label states, or nil if it states none.
// It is not ok if the label states several, or one that is not supported.
func speedUnitIn(label string) (u *unit, ok bool) {
	found, rest := speedQuantity.unitsIn(label)
	if len(found) == 0 {
		return nil, !foreignUnit.MatchString(rest)
	}
	return found[0], len(found) == 1
}

// timeScale returns the seconds in one unit of a time column.
func timeScale(label string) float64 {
	if found, _ := timeQuantity.unitsIn(label); len(found) > 0 {
		return found[0].scale
	}
	return 1
}
