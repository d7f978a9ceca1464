// Package usermetaserver wires user-meta-server: the login history alone, with
// no accounts, for whoever passes the TLS ACL.
package usermetaserver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/history"
	"accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/internal/geo"
	"accountserver/internal/secrets"
	"accountserver/server"
	"accountserver/server/cluster"
	"accountserver/server/rpc"
	"accountserver/validators"
)

var everyone = &actions.ListenerIdentity{Actor: "client", Rights: actions.Rights{
	accountserver.PermissionHistoryRead: {{}: true}, accountserver.PermissionHistoryWrite: {{}: true},
}}

// Options is what a server is run with.
type Options struct {
	Config *config.StandaloneHistory
	Addr   string
	Log    *slog.Logger
	// Reloads brings configurations whose certificates, ACL and GeoIP file are to be taken up.
	Reloads <-chan *config.StandaloneHistory
}

type instance struct {
	Options
	addr      *net.TCPAddr
	pipeline  *actions.Pipeline
	countries geo.Countries
	// tls is nil for plain HTTP.
	tls *server.TLS
}

// Run serves until ctx ends, and then lets the requests in flight finish.
func Run(ctx context.Context, options Options) (err error) {
	c := options.Config
	i := &instance{Options: options}
	if i.addr, err = net.ResolveTCPAddr("tcp", options.Addr); err != nil {
		return err
	}
	if c.HTTPServer.TLS.Cert != "" {
		i.tls = new(server.TLS)
	}
	if err := i.load(c); err != nil {
		return err
	}
	store, err := sql.OpenSQLite(ctx, string(c.DBURI))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	keyring, err := openKeyring(string(c.DBURI) + ".key")
	if err != nil {
		return err
	}
	i.pipeline = actions.New(actions.Options{
		Store: store, Keyring: keyring, Rules: validators.New(validators.Rules{}), Now: time.Now, Log: i.Log, CacheAge: time.Minute,
	})
	defer i.pipeline.Close()
	history.New(i.pipeline, history.Options{
		Rounding: c.LoginHistory.Rounding.Std(), Retention: c.LoginHistory.Retention.Std(), Countries: &i.countries,
	})
	i.pipeline.Every(time.Minute, "check the clock", func(context.Context) error {
		if i.pipeline.Clock().Read().InDoubt {
			return errors.New("the clock has jumped, so pruning waits: set it right, or restart this server if it is right")
		}
		return nil
	})
	return i.serve(ctx, store.Ping)
}

// openKeyring makes the key on a first start. It serves only idempotent retries.
func openKeyring(path string) (*secrets.Keyring, error) {
	keyring, err := secrets.Load(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return keyring, err
	}
	if err := secrets.Create(path); err != nil {
		return nil, err
	}
	return secrets.Load(path)
}

// load takes up what can change without a restart.
func (i *instance) load(c *config.StandaloneHistory) error {
	files := c.HTTPServer.TLS
	settings, err := files.ClientSettings()
	if err != nil {
		return err
	}
	if !settings.RequireClientCert && !i.addr.IP.IsLoopback() {
		return fmt.Errorf("%s is not a loopback address: it needs http_server.tls.ca, with client certificates required", i.Addr)
	}
	if (files.Cert == "") != (i.tls == nil) {
		return errors.New("turning TLS on or off needs a restart")
	}
	if err := i.countries.Load(string(c.LoginHistory.GeoIPFile)); err != nil || i.tls == nil {
		return err
	}
	if settings.Certificate, err = config.LoadKeyPair(files.Cert, files.Key); err != nil {
		return err
	}
	i.tls.Set(settings)
	return nil
}

func (i *instance) serve(ctx context.Context, ready func(context.Context) error) error {
	pipeline, settings := i.pipeline, i.Config.HTTPServer
	endpoints, err := pipeline.RegisteredEndpoints()
	if err != nil {
		return err
	}
	socket, err := net.ListenTCP("tcp", i.addr)
	if err != nil {
		return err
	}
	s := server.New(server.Options{
		Pipeline: pipeline, Endpoints: endpoints, Metrics: server.NewMetrics(), Ready: ready,
		MaxInflight: settings.MaxInflightRequests, RequestTimeout: settings.RequestTimeout.Std(),
	})
	rpc.Mount(s, rpc.Options{Everyone: everyone})
	failed := make(chan error, 1)
	listener := s.Listen(socket, i.tls, nil, func(err error) { failed <- err })
	i.Log.Info("listening", "addr", socket.Addr().String(), "tls", i.tls != nil)

	scheduler := cluster.NewScheduler(pipeline, time.Now)
	defer func() {
		grace, cancel := context.WithTimeout(context.Background(), settings.ShutdownTimeout.Std())
		defer cancel()
		listener.Shutdown(grace)
		scheduler.Stop()
	}()
	if err := scheduler.Start(ctx); err != nil {
		return err
	}
	for {
		select {
		case loaded := <-i.Reloads:
			if err := i.load(loaded); err != nil {
				i.Log.Error("not reloaded: the earlier settings stay", "error", err)
			} else {
				i.Log.Info("reloaded")
			}
		case err := <-failed:
			return err
		case <-ctx.Done():
			return nil
		}
	}
}
