// Package autonomic delivers messages to a group over unicast datagrams, for
// networks that carry no broadcast, and changes its method as the network
// changes. It follows Enokido and Takizawa's "Autonomic Group Communication
// Protocol".
//
// Every live agent but the sender gets each message once, in causal order. A
// Lifetime trades that promise for freshness, and Unordered drops the order.
//
// # Measuring
//
// An agent probes each neighbour every 100 ms, or every 12 ms times the size of
// the group if that is longer; that is a round. Echoes give the delay, gaps in
// the frame numbers the loss, and the spread of two frames sent together the
// bandwidth. All agents share these figures. Plans avoid a link after three
// silent rounds: sooner if retransmissions go unanswered, and later if it is
// lossy. It is down after twenty. An agent is live while a chain of two-way
// links reaches it.
//
// # Profiles
//
// A sender publishes a plan: its profile, and the tree that its messages take.
// The others follow that plan for that sender's messages, so agents with
// different profiles work together without a vote.
//
//   - Transmission is direct, to each neighbour; centralized, through the
//     controller, which is the first of the sender's view by name; or indirect,
//     down the tree of least expected delay. The controller forwards, gathers
//     receipts and retransmits. It gives no total order.
//   - Confirmation is direct, to the sender; centralized or indirect, back up
//     the tree; or distributed, to all neighbours. Probes repeat all receipts.
//   - Retransmission is by the sender, which is the agent that takes the
//     receipt; or by the destination that can do it soonest, which tells the
//     sender with a Retx. A sender that gets no Retx retransmits itself. If
//     neither does, any neighbour that has the message steps in.
//
// An agent without a fixed profile estimates each round what delay and how many
// frames each profile would cost, from the expected retransmission times ST and
// DT of the paper and the queues at the uplinks, and weighs them by Needs. It
// changes to a plan that has been 10% better for three rounds, at most every
// two seconds, but at once if the cost would halve or the members have changed.
// A fixed profile fixes the classes only: its tree is re-planned by the same
// rule. Jitter of several milliseconds can pass for a narrow uplink, and then
// makes a busy sender use relays that it does not need.
//
// # Views and gateways
//
// An agent's view is its Peers and those that call it. Agents that are in
// several views carry messages, receipts and measurements between them, so
// that all form one group of up to 64. A gateway needs no setting.
//
// # Failures
//
// Nothing is stored on disk. A restarted agent is a new member under its old
// name, and starts with the messages that others still hold, which may include
// some that its last run got. Messages are held for an agent that is out of
// reach for 30 seconds, up to 4,096 from each sender; what it misses beyond
// that it counts as "given_up" in Status.Drops. A message whose sender dies is
// passed on by any agent that has it. If a message that it depends on is
// nowhere to be had, that one is given up. The two acknowledged levels speak of
// the agents that are live at the time, so they are not consensus, and they wait
// for a dead agent until its links are down.
package autonomic
