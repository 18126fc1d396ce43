package metrics

import "github.com/convoy/convoy/fsm"

type status = *fsm.Status

var families = []struct {
	name, help string
	labels     []string
	collect    func(status, sink)
}{
	{"mode", "1 for the unit's mode, and 0 for the others.", []string{"mode"}, func(s status, to sink) {
		for _, m := range []fsm.Mode{fsm.Joining, fsm.Active, fsm.Observing, fsm.Blocked, fsm.Autonomous, fsm.Stopped} {
			to.flag(s.Mode == m, string(m))
		}
	}},
	{"applied_index", "The last entry applied.", nil, func(s status, to sink) { to.gauge(float64(s.Index)) }},
	{"members", "The size of the ring.", nil, func(s status, to sink) { to.gauge(float64(len(s.Members))) }},
	{"protocol_level", "The group's protocol level, or 0 without a group.", nil, func(s status, to sink) { to.gauge(float64(s.Level)) }},
	{"tau1_seconds", "The deadline for a commit or a blocked hook.", nil, func(s status, to sink) { to.gauge(s.Tau1.Seconds()) }},
	{"tau2_seconds", "The deadline for knowing who committed.", nil, func(s status, to sink) { to.gauge(s.Tau2.Seconds()) }},
	{"diverged_units", "Units whose state differs from the majority's.", nil, func(s status, to sink) { to.gauge(float64(len(s.Diverged))) }},
	{"peer_lag_seconds", "How far a member's mark is behind this unit's log.", []string{"peer"}, func(s status, to sink) {
		for _, m := range s.Members {
			to.gauge(m.Lag.Seconds(), m.Name)
		}
	}},
	{"peer_blocked", "1 if a member's log or machine has fallen behind.", []string{"peer"}, func(s status, to sink) {
		for _, m := range s.Members {
			to.flag(m.Blocked, m.Name)
		}
	}},
	{"peer_unicast", "1 if frames go to a neighbour by unicast.", []string{"peer"}, neighbours(func(m fsm.Member, to sink) { to.flag(m.Path == "unicast", m.Name) })},
	{"peer_loss_ratio", "The share of a neighbour's frames that were lately missed.", []string{"peer"}, neighbours(func(m fsm.Member, to sink) { to.gauge(m.Loss, m.Name) })},
	{"peer_round_trip_seconds", "To a neighbour, or 0 until it has been measured.", []string{"peer"}, neighbours(func(m fsm.Member, to sink) {
		to.gauge(m.RoundTrip.Seconds(), m.Name)
	})},

	{"commit_delay_seconds", "From this unit's proposals until they were applied here.", nil, func(s status, to sink) { to.histogram(s.Stats.CommitDelay) }},
	{"proposals_queued", "Proposals without an outcome.", nil, func(s status, to sink) { to.gauge(float64(s.Queued)) }},
	{"proposals_refused_total", "Proposals pushed back by a full queue.", nil, func(s status, to sink) { to.counter(s.Stats.Refused) }},

	{"frames_sent_total", "Frames sent.", []string{"kind"}, func(s status, to sink) { to.counters(s.Stats.FramesSent) }},
	{"repair_frames_total", "Frames sent to make up for loss: repeats, retries and their answers.", nil, func(s status, to sink) {
		sent := s.Stats.FramesSent
		to.counter(sent["repeat"] + sent["unscheduled_ack"] + sent["retry"] + sent["answer"])
	}},
	{"sent_bytes_total", "Bytes of the frames sent.", nil, func(s status, to sink) { to.counter(s.Stats.BytesSent) }},
	{"frames_received_total", "Frames accepted from the group.", nil, func(s status, to sink) { to.counter(s.Stats.FramesReceived) }},
	{"frames_dropped_total", "Frames dropped.", []string{"cause"}, func(s status, to sink) { to.counters(s.Stats.FramesDropped) }},
	{"late_slots_total", "Own turns taken more than a slot late.", nil, func(s status, to sink) { to.counter(s.Stats.LateSlots) }},

	{"logs_dropped_total", "Log lines that the logger was too slow to take.", nil, func(s status, to sink) { to.counter(s.Stats.LogsDropped) }},
	{"sync_seconds", "The time that log writes took.", nil, func(s status, to sink) { to.histogram(s.Stats.SyncTime) }},
	{"snapshots_total", "Snapshots taken, failed, and fetched from a neighbour.", []string{"result"}, func(s status, to sink) {
		to.counters(map[string]uint64{"taken": s.Stats.Snapshots, "failed": s.Stats.SnapshotFailures, "fetched": s.Stats.SnapshotsFetched})
	}},
}

func neighbours(collect func(fsm.Member, sink)) func(status, sink) {
	return func(s status, to sink) {
		for _, m := range s.Members {
			if m.Neighbour {
				collect(m, to)
			}
		}
	}
}
