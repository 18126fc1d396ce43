package main

import "fmt"

// A row is one situation, and the figures to take from it.
type row struct {
	name, title string
	trial       trial // without its system and seed
	metrics     []metric
	peers       []system // that Convoy is compared with
}

func (r row) String() string { return r.name }

const (
	steadyRate = 20  // proposals a second: enough samples for a percentile in a short run
	killRate   = 100 // resolves a pause to about 10 ms
)

var underLoad = []metric{median, p99, airtime, committed, stalls}

// standardRows are those of a run without --rows.
func standardRows(nodes int) []row {
	on := overAir(nodes)
	return []row{
		{"clean", "Clean", on("clean"), underLoad, rafts},
		{"clean-urgent", "Clean, urgent", on("urgent"), underLoad, rafts},
		{"loss10", "10% loss", on("loss10"), underLoad, rafts},
		{"loss20", "20% loss", on("loss=0.2"), underLoad, rafts},
		{"loss30", "30% loss", on("loss30"), underLoad, rafts},
		{"fade68", "Fading, strong signal", on("edge,rssi=-68"), underLoad, rafts},
		{"fade74", "Fading, fair signal", on("edge,rssi=-74"), underLoad, rafts},
		{"edge", "Fading", on("edge"), underLoad, rafts},
		{"shadow", "Links cut for spells", on("shadow"), underLoad, rafts},
		{"chain", fmt.Sprintf("A chain of %d hops", nodes-1), on("chain"), underLoad, rafts},
		{"ap-loss10", "Access point, 10% loss", on("ap,loss10"), underLoad, rafts},
		{"dtim", "Access point, multicast held 102 ms", on("dtim"), underLoad, rafts},
		// Tuned Raft buys its delay with airtime, so only the default is a rival here.
		{"airtime-idle", "Clean, idle", on("rate=0"), []metric{airtime}, rafts[:1]},
		{"airtime-8", "Clean, 8 a second", on("rate=8"), []metric{airtime}, rafts[:1]},

		{"kill", "Longest pause after a kill", trial{nodes: nodes, rate: killRate}, []metric{pause}, rafts},
		{"throughput", "Saturated throughput", trial{nodes: nodes}, []metric{throughput}, rafts},
		{"memory", "Resident memory of the largest node", trial{nodes: nodes, rate: steadyRate}, []metric{memory}, rafts},
		// Tuned Raft writes less, as it leaves out bbolt's free list.
		{"wear", "Written, at 10 commands of 100 bytes a second", trial{nodes: nodes, rate: 10, size: 100}, []metric{wear}, rafts[1:]},
		{"wear-idle", "Written when idle", trial{nodes: nodes}, []metric{wear}, rafts[1:]},
	}
}

// olderRows are names that scripts may hold from the first release. Each gives one figure, as it did then.
func olderRows(nodes int) []row {
	on := overAir(nodes)
	return []row{
		{"frames", "Clean, 8 a second", on("rate=8"), []metric{airtime}, rafts},
		{"p99", "10% loss", on("loss10"), []metric{p99}, rafts},
		{"loss5", "30% loss, 5 nodes, 8 a second", on("loss30,nodes=5,rate=8"), []metric{committed}, rafts},
		{"loss22", "30% loss, 22 nodes, 8 a second", on("loss30,nodes=22,rate=8"), []metric{committed}, rafts},
		{"urgent", "Clean, urgent", on("urgent"), []metric{median}, rafts},
		{"p99-urgent", "10% loss, urgent", on("loss10,urgent"), []metric{p99}, rafts},
		{"median", "Clean", on("clean"), []metric{median}, rafts},
		{"own", "Clean, urgent", on("urgent"), []metric{ownDelay}, rafts},
		{"idle", "Clean, idle", on("rate=0"), []metric{airtime}, rafts},
	}
}

// overAir parses the cases that are written in this file.
func overAir(nodes int) func(text string) trial {
	return func(text string) trial {
		t, err := parseCase(text, nodes)
		if err != nil {
			panic(err)
		}
		return t
	}
}
