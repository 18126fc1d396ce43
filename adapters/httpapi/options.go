package httpapi

import "time"

// Options are an API's token and limits. A limit that is not positive takes its default.
type Options struct {
	// Token must come with every request, as "Authorization: Bearer TOKEN".
	// Without one, only programs on this host are served.
	Token string

	// MaxBody is the size of one request's body. The default is 2 MiB, which
	// holds the largest command in base64.
	MaxBody int
	// MaxBuffered is the size of all bodies in progress together. The default
	// is 32 MiB, and it is at least MaxBody.
	MaxBuffered int
	// MaxRequests is how many proposals and reads may be in progress. The default is 512.
	MaxRequests int
	// MaxStreams is how many event streams may be open. The default is 32.
	MaxStreams int
	// MaxConnections is how many connections Serve keeps. The default is 1,024,
	// and it is at least 128 more than MaxRequests and MaxStreams together.
	MaxConnections int

	// Timeout is how long a request waits for the group, unless it gives its own. The default is 10 s.
	Timeout time.Duration
	// ClientTimeout is how long a client may take to send its headers, to send
	// its body, or to accept an answer or event. The default is 10 s.
	ClientTimeout time.Duration
}

const (
	maxReports     = 64  // requests in progress for status and the like
	maxOperations  = 8   // and for leave, evict, snapshot and audit
	spareConns     = 128 // over the two above, so that some connection can always give way
	maxHeaderBytes = 16 << 10
	maxTimeout     = 10 * time.Minute
	idleTimeout    = time.Minute
)

func (o Options) withDefaults() Options {
	o.MaxBody = positive(o.MaxBody, 2<<20)
	o.MaxBuffered = max(positive(o.MaxBuffered, 32<<20), o.MaxBody)
	o.MaxRequests = positive(o.MaxRequests, 512)
	o.MaxStreams = positive(o.MaxStreams, 32)
	o.MaxConnections = max(positive(o.MaxConnections, 1024), o.MaxRequests+o.MaxStreams+spareConns)
	o.Timeout = positive(o.Timeout, 10*time.Second)
	o.ClientTimeout = positive(o.ClientTimeout, 10*time.Second)
	return o
}

func positive[T int | time.Duration](v, otherwise T) T {
	if v > 0 {
		return v
	}
	return otherwise
}
