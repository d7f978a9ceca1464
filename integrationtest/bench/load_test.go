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
	// statuses are those that count as an answer. Any other ends the benchmark.
	statuses []int
}

func newLoad(b *testing.B, addr string, security *tls.Config, clients int, next func() []byte) *load {
	l := &load{b: b, next: next, statuses: []int{http.StatusOK}}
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
	if !slices.Contains(l.statuses, reply.StatusCode) {
		body, _ := io.ReadAll(reply.Body)
		return fmt.Errorf("%s: %s", reply.Status, body)
	}
	_, err = io.Copy(io.Discard, reply.Body)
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
