package servers

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"testing"
)

func TestCAIssuesForMutualTLS(t *testing.T) {
	ca := NewCA(t)
	text, err := os.ReadFile(ca.File)
	must(t, err)
	fromFile := x509.NewCertPool()
	fromFile.AppendCertsFromPEM(text)

	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
		Certificates: []tls.Certificate{ca.Issue(t, "server").TLS},
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ClientCAs:    fromFile,
	})
	must(t, err)
	defer listener.Close()
	go serveEcho(listener)

	connect := func(client *Certificate) error {
		config := &tls.Config{Certificates: []tls.Certificate{client.TLS}, RootCAs: ca.Pool()}
		conn, err := tls.Dial("tcp", listener.Addr().String(), config)
		if err != nil {
			return err
		}
		defer conn.Close()
		return echo(conn)
	}
	must(t, connect(ca.Issue(t, "panel")))
	if connect(NewCA(t).Issue(t, "panel")) == nil {
		t.Error("another CA's client was admitted")
	}
}
