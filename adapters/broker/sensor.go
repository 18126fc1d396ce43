package broker

import (
	"errors"
	"time"

	"github.com/convoy/convoy/adapters/broker/internal/gossip"
)

// A Report is one reading, as a broker gets it.
type Report struct {
	Sensor, Topic string
	Number        uint64 // counts from 1 in each run of the sensor, and tells a repeat
	Data          []byte
}

// SensorConfig describes a sensor. Its fields mean what they do in Config, but Seeds is required.
type SensorConfig struct {
	Name       string
	Socket     Socket
	Seeds      []string
	Group      string
	Key        []byte
	AcceptKeys [][]byte
	Insecure   bool
	Round      time.Duration
}

// A Sensor reports to brokers that it finds by peer sampling. It is in
// nobody's view or vector, and relays nothing. It is safe for concurrent use.
type Sensor struct{ node *Node }

// OpenSensor starts a sensor.
func OpenSensor(cfg SensorConfig) (*Sensor, error) {
	n, err := open(Config{
		Name: cfg.Name, Socket: cfg.Socket, Seeds: cfg.Seeds, Round: cfg.Round,
		Group: cfg.Group, Key: cfg.Key, AcceptKeys: cfg.AcceptKeys, Insecure: cfg.Insecure,
	}, true)
	if err != nil {
		return nil, err
	}
	if len(cfg.Seeds) == 0 {
		return nil, errors.Join(errors.New("broker: a sensor needs a seed to find brokers by"), n.Close())
	}
	return &Sensor{n}, nil
}

// Report offers a reading to one broker after another until one takes it. It does
// not block. Reports keep no order, and one whose receipt is lost arrives twice.
func (s *Sensor) Report(data []byte, topic string) error {
	return s.node.do(func() error { return s.node.core.Report(topic, data) })
}

// SetKeys replaces Key and AcceptKeys. Rotate a key in the steps of fsm.Node.SetKeys.
func (s *Sensor) SetKeys(key []byte, accept ...[]byte) error {
	return s.node.SetKeys(key, accept...)
}

// Status is as for a Node. Queued is the reports that no broker has taken yet.
func (s *Sensor) Status() Status { return s.node.Status() }

// Close stops the sensor and closes its socket.
func (s *Sensor) Close() error { return s.node.Close() }

func (n *Node) aggregate(combine func(string, []Report) []byte, topic string, batch []gossip.Report) {
	reports := make([]Report, len(batch))
	for i, r := range batch {
		reports[i] = Report(r)
	}
	if data := combine(topic, reports); data != nil && n.Publish(data, topic) != nil {
		n.lostAggregates.Add(1)
	}
}
