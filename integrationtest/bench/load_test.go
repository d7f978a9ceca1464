package bench_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

// load is clients that each keep one HTTP/1.1 connection and send a request as
// soon as the last is answered. They write prepared bytes, so that the server
// rather than the client is what a ratio measures.
type load struct {
	b       *testing.B
	clients []*bufio.ReadWriter
	next    func() []byte
	// An answer with another status, or of fewer bytes, ends the benchmark.
	status     int
	leastBytes int64
}

func newLoad(b *testing.B, addr string, security *tls.Config, clients int, next func() []byte) *load {
	l := &load{b: b, next: next, status: http.StatusOK, leastBytes: int64(len("{}"))}
	security = security.Clone()
	security.NextProtos = []string{"http/1.1"}
	for range clients {
		conn, err := tls.Dial("tcp", addr, security)
		harness.Check(b, err)
		b.Cleanup(func() { conn.Close() })
		l.clients = append(l.clients, bufio.NewReadWriter(bufio.NewReader(conn), bufio.NewWriter(conn)))
	}
	return l
}

// finding refuses replies that are too short to hold anything found.
func (l *load) finding() *load {
	l.leastBytes = 500
	return l
}

func request(bearer, call, body string) []byte {
	return fmt.Appendf(nil, "POST /api/%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n"+
		"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", call, bearer, len(body), body)
}

func (l *load) round() rate { return l.runFor(roundTime) }

func (l *load) runFor(length time.Duration) rate {
	return inParallel(l.b, len(l.clients), length, func(i int) error { return l.exchange(l.clients[i]) })
}

func (l *load) exchange(client *bufio.ReadWriter) error {
	_, _ = client.Write(l.next())
	if err := client.Flush(); err != nil {
		return err
	}
	reply, err := http.ReadResponse(client.Reader, nil)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != l.status {
		body, _ := io.ReadAll(reply.Body)
		return fmt.Errorf("%s: %s", reply.Status, body)
	}
	size, err := io.Copy(io.Discard, reply.Body)
	if err == nil && size < l.leastBytes {
		return fmt.Errorf("a reply has only %d bytes", size)
	}
	return err
}

// inParallel repeats step in each worker for a length of time.
func inParallel(b *testing.B, workers int, length time.Duration, step func(worker int) error) rate {
	var group sync.WaitGroup
	latencies := make([][]time.Duration, workers)
	started := time.Now()
	for i := range workers {
		group.Go(func() {
			for began := time.Now(); began.Sub(started) < length; began = time.Now() {
				if err := step(i); err != nil {
					b.Error(err)
					return
				}
				latencies[i] = append(latencies[i], time.Since(began))
			}
		})
	}
	group.Wait()
	elapsed, all := time.Since(started), slices.Concat(latencies...)
	if len(all) == 0 {
		return rate{}
	}
	slices.Sort(all)
	return rate{float64(len(all)) / elapsed.Seconds(), all[len(all)*99/100]}
}
