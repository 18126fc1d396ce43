package mrbp

// progress is how a unit's commits have moved since its view was current.
type progress struct {
	current uint64 // the committed slot when the view was last current; 0 if it never was
	seen    uint64 // and at the last step
	moved   bool   // this step has committed something
}

func (u *Unit) watchProgress() {
	p := &u.progress
	if p.moved, p.seen = u.committed() > p.seen, u.committed(); u.current {
		p.current = p.seen
	}
}

// wasCurrent reports whether the view has been current in this run.
func (u *Unit) wasCurrent() bool { return u.progress.current != 0 }

// crawling reports whether the ring goes on, although too slowly for the view to
// be current. A unit that is cut off commits less than two windows.
func (u *Unit) crawling() bool {
	return u.timing.elastic() && u.wasCurrent() && u.committed() > u.progress.current+2*u.ledger.schedule.window()
}
