package autonomic

// FramesByKind counts the frames sent as data, forward, retransmit, confirm, retx and probe.
func (a *Agent) FramesByKind() (sent map[string]uint64) {
	a.runner.Look(func() { sent = a.core.Status().Sent })
	return sent
}
