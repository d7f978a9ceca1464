package serving_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

// search makes a call that only an administrator may.
func search(c *harness.Caller) error { return c.Post("user/search", "{}").Err }

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	harness.Check(t, err)
	return string(text)
}

func awaitLog(t *testing.T, s *harness.Server, part string) {
	t.Helper()
	harness.Eventually(t, func() error {
		if !strings.Contains(s.Log(), part) {
			return fmt.Errorf("%q is not in the log", part)
		}
		return nil
	})
}

// holdCreate returns once the server waits for the body of a user/create.
// finish sends it, and returns the reply's status.
func holdCreate(t *testing.T, s *harness.Server) (finish func() int) {
	t.Helper()
	return hold(t, s, "user/create", "Authorization: Bearer "+s.AdminKey()+"\r\n", `{"user": {"name": "slow"}}`)
}

// hold is holdCreate for any call, with these header lines.
func hold(t *testing.T, s *harness.Server, call, headers, body string) (finish func() int) {
	t.Helper()
	conn, err := tls.Dial("tcp", s.Addr, s.Admin().TLS)
	harness.Check(t, err)
	t.Cleanup(func() { conn.Close() })
	replies := bufio.NewReader(conn)
	send := func(text string) int {
		_, err := io.WriteString(conn, text)
		harness.Check(t, err)
		reply, err := http.ReadResponse(replies, nil)
		harness.Check(t, err)
		defer reply.Body.Close()
		return reply.StatusCode
	}
	const head = "POST /api/%s HTTP/1.1\r\nHost: localhost\r\n%sExpect: 100-continue\r\nContent-Length: %d\r\n\r\n"
	harness.Equal(t, "the first status", send(fmt.Sprintf(head, call, headers, len(body))), http.StatusContinue)
	return func() int { return send(body) }
}
