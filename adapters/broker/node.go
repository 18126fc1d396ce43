package broker

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/convoy/convoy/adapters/broker/internal/gossip"
	"github.com/convoy/convoy/internal/drive"
	"github.com/convoy/convoy/internal/seal"
)

const (
	// MaxMessage is the most bytes in a message or a report.
	MaxMessage = gossip.MaxData
	// MaxTopics is the most topics that a node takes, or that a message goes to.
	MaxTopics = gossip.MaxTopics
	// DefaultRound is the gossip period unless Config says otherwise.
	DefaultRound = 100 * time.Millisecond
)

var (
	// ErrBusy reports that 1,024 messages or reports wait to be sent. Try again later.
	ErrBusy = gossip.ErrBusy
	// ErrTooLarge reports data above MaxMessage.
	ErrTooLarge = gossip.ErrTooLarge
	// ErrClosed reports a node or sensor that was closed, or whose socket has failed.
	ErrClosed = drive.ErrClosed
)

// A Socket sends datagrams by address. Get one from udp.Listen, or from a simulated host.
type Socket interface {
	SendTo(addr string, frame []byte) error
	ReceiveFrom(buf []byte) (n int, addr string, err error)
	Close() error
}

// Config describes a node.
type Config struct {
	Name   string   // what subscribers see as Message.From
	Socket Socket   // belongs to the node, even if Open fails
	Seeds  []string // a few addresses to enter by; the node's own may be among them

	Group      string   // keeps deployments apart; the default is "convoy"
	Key        []byte   // seals frames
	AcceptKeys [][]byte // also open frames, while a key is being changed
	Insecure   bool     // allows running without a key

	Topics []string      // subscribed at first
	Round  time.Duration // the gossip period, the same for all nodes; the default is DefaultRound

	// OnMessage is called for one message at a time, in causal order. It may call the node.
	OnMessage func(Message)
	// Aggregate turns the reports that sensors sent this node in one round, on one topic,
	// into one message; nil data publishes nothing. Without it, each report is a message.
	Aggregate func(topic string, reports []Report) []byte
}

// A Message is what a subscriber gets. It may keep and change it.
type Message struct {
	From   string   // the node that published it
	Topics []string // all that it was sent to, taken here or not
	Data   []byte
}

// Status is what a node or sensor has done, and what it holds.
type Status struct {
	FramesSent, BytesSent uint64 // bytes include the seal, but not UDP and IP
	Published, Delivered  uint64
	GivenUp               uint64 // gaps waited for in vain, each of one or more messages
	Retransmitted         uint64 // messages sent because a peer asked

	Queued   int            // messages or reports that wait to be sent
	Pending  int            // messages that wait for their causes
	Buffered int            // messages kept for retransmission
	Streams  int            // entries in the vector: pairs of a topic and a recent publisher
	Peers    int            // nodes known, over all views
	Views    map[string]int // peers known for each subscribed topic

	Drops map[string]uint64 // by cause
}

// A Node publishes, subscribes and relays. It is safe for concurrent use.
type Node struct {
	run            *drive.Runner
	core           *gossip.Core
	lostAggregates atomic.Uint64
}

// Open starts a node. It finds its peers in the background.
func Open(cfg Config) (*Node, error) { return open(cfg, false) }

func open(cfg Config, sensor bool) (*Node, error) {
	var keys [][]byte
	if len(cfg.Key) > 0 {
		keys = append([][]byte{cfg.Key}, cfg.AcceptKeys...)
	}
	n := &Node{}
	sealed := drive.Config{Group: cfg.Group, Keys: keys, Insecure: cfg.Insecure, Channel: seal.Broker, Sockets: []drive.Socket{cfg.Socket}}
	_, err := drive.Open(sealed, func(r *drive.Runner, now time.Duration) (drive.Core, error) {
		n.run = r
		err := n.build(cfg, sensor, now)
		return n.core, err
	})
	if err != nil {
		return nil, fmt.Errorf("opening %q: %w", cfg.Name, err)
	}
	return n, nil
}

func (n *Node) build(cfg Config, sensor bool, now time.Duration) (err error) {
	var seed [32]byte
	if _, err := io.ReadFull(n.run.Random(), seed[:]); err != nil {
		return err
	}
	core := gossip.Config{
		Name: cfg.Name, Sensor: sensor, Seeds: slices.Clone(cfg.Seeds), Round: cmp.Or(cfg.Round, DefaultRound),
		MaxFrame: drive.MaxBody, Random: rand.New(rand.NewChaCha8(seed)),
		Send: func(to string, frame []byte) { n.run.Send(0, to, frame) },
		Deliver: func(from string, topics []string, data []byte) {
			if cfg.OnMessage != nil {
				m := Message{from, slices.Clone(topics), data}
				n.run.Call(func() { cfg.OnMessage(m) })
			}
		},
	}
	if cfg.Aggregate != nil {
		core.Reports = func(topic string, batch []gossip.Report) {
			n.run.Call(func() { n.aggregate(cfg.Aggregate, topic, batch) })
		}
	}
	if n.core, err = gossip.New(core, now); err != nil {
		return err
	}
	for _, topic := range cfg.Topics {
		if err := n.core.Subscribe(topic); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) do(f func() error) (err error) {
	if closed := n.run.Do(func(time.Duration) { err = f() }); closed != nil {
		return closed
	}
	return err
}

// Publish sends a copy of data to the subscribers of any of the topics, once to each,
// this node included. It does not block, and the node need not take the topics.
func (n *Node) Publish(data []byte, topics ...string) error {
	return n.do(func() error { return n.core.Publish(data, topics...) })
}

// Subscribe joins a topic. The node also gets the topic's messages of the last
// 200 rounds, but for those that led to one it has delivered already.
func (n *Node) Subscribe(topic string) error {
	return n.do(func() error { return n.core.Subscribe(topic) })
}

// Unsubscribe leaves a topic. Messages already on their way to OnMessage still arrive.
func (n *Node) Unsubscribe(topic string) error {
	return n.do(func() error { return n.core.Unsubscribe(topic) })
}

// Status returns the counts so far, also after Close.
func (n *Node) Status() Status {
	var s gossip.Stats
	if n.run.Do(func(time.Duration) { s = n.core.Stats() }) != nil {
		s = n.core.Stats() // nothing changes a closed core
	}
	drops := n.run.Drops()
	if lost := n.lostAggregates.Load(); lost > 0 {
		drops["aggregate_refused"] = lost
	}
	return Status{
		FramesSent: s.FramesSent, BytesSent: s.BytesSent + s.FramesSent*seal.Overhead,
		Published: s.Published, Delivered: s.Delivered, GivenUp: s.GivenUp, Retransmitted: s.Retransmitted,
		Queued: s.Queued, Pending: s.Pending, Buffered: s.Buffered, Streams: s.Streams, Peers: s.Peers,
		Views: s.Views, Drops: drops,
	}
}

// Close stops the node and closes its socket. What it has not yet sent is lost.
func (n *Node) Close() error { return n.run.Close() }
