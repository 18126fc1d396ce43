package httpapi

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func head(line string, headers ...string) string {
	return strings.Join(append([]string{line + " HTTP/1.1", "Host: localhost"}, headers...), "\r\n") + "\r\n\r\n"
}

func response(t *testing.T, c net.Conn, status int) *bufio.Reader {
	t.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(c), nil)
	require.NoError(t, err)
	require.Equal(t, status, resp.StatusCode)
	return bufio.NewReader(resp.Body)
}

// nextEvent returns a stream's next event on one line.
func nextEvent(t *testing.T, stream *bufio.Reader) (event string) {
	t.Helper()
	for {
		line, err := stream.ReadString('\n')
		require.NoError(t, err)
		if line == "\n" && event != "" {
			return event
		} else if line != "\n" && line[0] != ':' {
			event += strings.TrimSpace(line) + " "
		}
	}
}

func TestEventsResume(t *testing.T) {
	inGroup(t, 1, Options{}, func(t *testing.T, m []member) {
		p, _ := servePipes(t, m[0].API)
		last := m[0].node.Applied()
		live := response(t, p.dial(t, head("GET /v1/events")), 200)
		require.Regexp(t, fmt.Sprintf(`^id: %d event: mode .*"mode":"active"`, last), nextEvent(t, live))
		do(m[0], "PUT /v1/kv/one%0A%0Adata:", "1").object(t)
		do(m[0], "PUT /v1/kv/two", "2").object(t)
		require.Regexp(t, fmt.Sprintf(`^id: %d event: entry .*"key":"one\\n\\ndata:","value":"MQ=="`, last+1), nextEvent(t, live))

		for _, request := range []string{
			head(fmt.Sprintf("GET /v1/events?from=%d", last+2)),
			head("GET /v1/events?from=1", fmt.Sprintf("Last-Event-ID: %d", last+1)),
		} {
			resumed := response(t, p.dial(t, request), 200)
			nextEvent(t, resumed)
			require.Contains(t, nextEvent(t, resumed), `"key":"two"`)
		}
		all := response(t, p.dial(t, head("GET /v1/events?from=0")), 200)
		nextEvent(t, all)
		require.Regexp(t, `^id: 1 event: membership .*"joined"`, nextEvent(t, all))
	})
}

func TestEventsTellOfACut(t *testing.T) {
	inGroup(t, 3, Options{}, func(t *testing.T, m []member) {
		var streams []*bufio.Reader
		for _, i := range []int{0, 2} {
			p, _ := servePipes(t, m[i].API)
			streams = append(streams, response(t, p.dial(t, head("GET /v1/events")), 200))
			nextEvent(t, streams[len(streams)-1])
		}
		peer, own := streams[0], streams[1]
		m[2].cut(true)
		for _, mode := range []string{"blocked", "autonomous"} {
			event := nextEvent(t, own)
			for strings.Contains(event, "peer_") {
				event = nextEvent(t, own)
			}
			require.Contains(t, event, `"mode":"`+mode)
		}
		require.Contains(t, nextEvent(t, peer), `{"kind":"peer_blocked","source":"c"}`)
		m[2].cut(false)
		require.Contains(t, nextEvent(t, peer), `{"kind":"peer_back","source":"c"}`)

		require.NoError(t, m[0].node.Close())
		rest, err := io.ReadAll(peer)
		require.NoError(t, err)
		require.Regexp(t, `(?s)"mode":"stopped".*event: error`, string(rest))
	})
}

func TestEventsNoLongerHeld(t *testing.T) {
	inGroup(t, 2, Options{}, func(t *testing.T, m []member) {
		r := &request{Request: local("GET", "/", nil, "Last-Event-ID", "3")}
		s := m[0].node.Status()
		s.Index, s.Oldest = 9, 5
		_, err := firstIndex(r, s)
		require.Equal(t, 410, statusOf(err))
		s.Oldest = 4
		from, err := firstIndex(r, s)
		require.NoError(t, err)
		require.EqualValues(t, 4, from)
	})
}

func TestSlowClientsAreDropped(t *testing.T) {
	inGroup(t, 1, Options{ClientTimeout: time.Second, MaxStreams: 1, MaxRequests: 1}, func(t *testing.T, m []member) {
		p, _ := servePipes(t, m[0].API)
		header := p.dial(t, "GET /v1/status HTTP/1.1\r\n")
		body := p.dial(t, head("PUT /v1/kv/k", "Content-Length: 1000000")+"a little")
		p.dial(t, head("GET /v1/events")) // and never reads
		began := time.Now()

		response(t, p.dial(t, head("GET /v1/events")), 503)
		response(t, p.dial(t, head("PUT /v1/kv/k", "Content-Length: 3000000")), 413)
		require.Zero(t, time.Since(began))
		require.NoError(t, m[0].buffered.take(m[0].buffered.limit-4<<10), "a length that is only claimed holds no memory")
		m[0].buffered.give(m[0].buffered.limit - 4<<10)
		do(m[0], "PUT /v1/kv/k", "a slow body holds no place").object(t)

		response(t, body, 408)
		_, err := io.ReadAll(header)
		require.NoError(t, err)
		require.Equal(t, time.Second, time.Since(began))
		synctest.Wait()
		response(t, p.dial(t, head("GET /v1/events")), 200)
	})
}

func TestAWaitMayOutlastTheClientTimeout(t *testing.T) {
	inGroup(t, 3, Options{ClientTimeout: time.Second}, func(t *testing.T, m []member) {
		p, _ := servePipes(t, m[2].API)
		m[2].cut(true)
		c := p.dial(t, head("PUT /v1/kv/k", "Content-Length: 1")+"v")
		time.AfterFunc(3*time.Second, func() { m[2].cut(false) })
		response(t, c, 200)
	})
}

func TestAFloodIsRefusedAtOnce(t *testing.T) {
	for cause, o := range map[string]Options{"proposals": {MaxRequests: 8}, "bytes": {MaxBody: 100, MaxBuffered: 800}} {
		synctest.Test(t, func(t *testing.T) {
			kv := &KV{}
			a := NewKV(start(t, kv, "b", radios(1)[0]), kv, o) // with no group, proposals wait
			answers, began := make(chan answer, 100), time.Now()
			var flood sync.WaitGroup
			for range 100 {
				flood.Go(func() { answers <- do(a, "PUT /v1/kv/k", strings.Repeat("v", 100)) })
			}
			for range 92 {
				(<-answers).fails(t, 503, cause)
			}
			synctest.Wait()
			require.EqualValues(t, 8, do(a, "GET /v1/status", "").object(t)["queued"])
			require.Zero(t, time.Since(began))
			flood.Wait()
			require.Zero(t, a.buffered.used+a.requests.used)
		})
	}
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	inGroup(t, 1, Options{MaxRequests: 1, MaxStreams: 1, MaxConnections: 1}, func(t *testing.T, m []member) {
		p, _ := servePipes(t, m[0].API)
		stream := response(t, p.dial(t, head("GET /v1/events")), 200)
		nextEvent(t, stream)
		began, first := time.Now(), p.dial(t, "G")
		for range m[0].options.MaxConnections {
			p.dial(t, "G")
		}
		response(t, p.dial(t, head("GET /v1/status")), 200)
		_, err := first.Read(make([]byte, 1))
		require.ErrorIs(t, err, io.EOF)
		require.Zero(t, time.Since(began))

		do(m[0], "PUT /v1/kv/k", "v").object(t)
		require.Contains(t, nextEvent(t, stream), "event: entry")
	})
}

func TestServeEndsPromptly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		kv := &KV{}
		p, stop := servePipes(t, NewKV(start(t, kv, "b", radios(1)[0]), kv, Options{}))
		p.dial(t, head("GET /v1/events"))
		p.dial(t, "G")
		waiting := p.dial(t, head("PUT /v1/kv/k"))
		began := time.Now()
		go stop()
		response(t, waiting, 503)
		time.Sleep(shutdownGrace)
		synctest.Wait()
		stop()
		require.Equal(t, shutdownGrace, time.Since(began))
	})
}
