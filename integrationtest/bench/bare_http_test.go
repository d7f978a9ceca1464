package bench_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const floorVariable = "ACCOUNTSERVER_BENCH_FLOOR"

// serveFloor is the test binary as a bare net/http server, in a process of its own.
func serveFloor(addr string) {
	reply, requestID := []byte(os.Args[3]), []string{os.Args[4]}
	log.Fatal(http.ListenAndServeTLS(addr, os.Args[1], os.Args[2], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		w.Header()[api.HeaderRequestID] = requestID
		_, _ = w.Write(reply)
	})))
}

// startFloor serves one reply, headers included, with the certificate of s.
func startFloor(b *testing.B, s *harness.Server, reply harness.Response) (addr string) {
	addr = fmt.Sprintf("127.0.0.1:%d", servers.FreePort(b))
	self, err := os.Executable()
	harness.Check(b, err)
	dir := filepath.Join(s.DataDir, "tls")
	servers.StartProcess(b, func() error {
		conn, err := tls.Dial("tcp", addr, s.Admin().TLS)
		if err == nil {
			conn.Close()
		}
		return err
	}, []string{floorVariable + "=" + addr}, self, filepath.Join(dir, "server.pem"), filepath.Join(dir, "server.key"),
		string(reply.Body), reply.Header.Get(api.HeaderRequestID))
	return addr
}
