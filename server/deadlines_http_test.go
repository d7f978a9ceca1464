package server

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"os"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"accountserver/actions"
)

const briefTimeout = time.Second

// listenBriefly serves handler at /test over TLS, with briefTimeout for a request.
func listenBriefly(t *testing.T, handler http.HandlerFunc) (addr string, trust *tls.Config) {
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	security := new(TLS)
	security.Set(&TLSSettings{Certificate: lender.TLS.Certificates[0]})
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := actions.New(actions.Options{Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	t.Cleanup(p.Close)
	s := New(Options{Pipeline: p, Metrics: NewMetrics(), RequestTimeout: briefTimeout})
	s.HandlePublic("/test", handler)
	l := s.Listen(socket, security, nil, func(err error) { t.Error(err) })
	t.Cleanup(func() { l.Shutdown(t.Context()) })
	return socket.Addr().String(), lender.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
}

func TestAConnectionOutlivesItsRequestsButAStalledBodyDoesNot(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"HTTP/1.1", "HTTP/2.0"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			addr, trust := listenBriefly(t, func(w http.ResponseWriter, r *http.Request) {
				if _, err := io.ReadAll(r.Body); err != nil {
					w.WriteHeader(http.StatusRequestTimeout)
					return
				}
				select {
				case <-r.Context().Done():
					w.WriteHeader(http.StatusGone)
				case <-time.After(briefTimeout * 3 / 2):
				}
			})
			client := &http.Client{Transport: &http.Transport{TLSClientConfig: trust, ForceAttemptHTTP2: protocol == "HTTP/2.0"}, Timeout: time.Minute}
			defer client.CloseIdleConnections()
			post := func(body io.Reader, status int) (reused bool) {
				t.Helper()
				trace := &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) { reused = got.Reused }}
				request := httptest.NewRequestWithContext(httptrace.WithClientTrace(t.Context(), trace), http.MethodPost, "https://"+addr+"/test", body)
				request.RequestURI = ""
				reply, err := client.Do(request)
				if err != nil {
					t.Fatal(err)
				}
				defer reply.Body.Close()
				if reply.StatusCode != status || reply.Proto != protocol {
					t.Fatalf("got %s %d, want %d", reply.Proto, reply.StatusCode, status)
				}
				return reused
			}
			post(bytes.NewReader([]byte("{}")), http.StatusOK)
			time.Sleep(briefTimeout * 3 / 2)
			stalled, sender := io.Pipe()
			defer time.AfterFunc(briefTimeout*30, func() { sender.Close() }).Stop()
			defer sender.Close()
			began := time.Now()
			if !post(stalled, http.StatusRequestTimeout) {
				t.Error("the idle connection was closed")
			}
			if took := time.Since(began); took < briefTimeout {
				t.Errorf("the body was given only %v", took)
			}
		})
	}
}

func TestAnHTTP2ClientThatReadsNothingIsDropped(t *testing.T) {
	t.Parallel()
	ended := make(chan struct{})
	addr, trust := listenBriefly(t, func(w http.ResponseWriter, _ *http.Request) {
		defer close(ended)
		for chunk := make([]byte, 64<<10); ; {
			if _, err := w.Write(chunk); err != nil {
				return
			}
		}
	})
	trust.NextProtos = []string{"h2"}
	conn, err := tls.Dial("tcp", addr, trust)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	var head bytes.Buffer
	encoder := hpack.NewEncoder(&head)
	for name, value := range map[string]string{":method": "GET", ":scheme": "https", ":authority": addr, ":path": "/test"} {
		err = errors.Join(err, encoder.WriteField(hpack.HeaderField{Name: name, Value: value}))
	}
	// With windows this wide the socket stops the server, and not flow control.
	const window = 1 << 30
	_, unsent := io.WriteString(conn, http2.ClientPreface)
	frames := http2.NewFramer(conn, nil)
	if err := errors.Join(err, unsent,
		frames.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: window}), frames.WriteWindowUpdate(0, window),
		frames.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, BlockFragment: head.Bytes(), EndStream: true, EndHeaders: true}),
	); err != nil {
		t.Fatal(err)
	}
	select {
	case <-ended:
	case <-time.After(45 * time.Second):
		t.Fatal("the server still waits to write")
	}
	// The stream's own time-out would end the handler too, but leave the connection.
	if err := conn.SetReadDeadline(time.Now().Add(30 * time.Second)); err != nil {
		t.Fatal(err)
	}
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the server keeps the connection")
	}
}
