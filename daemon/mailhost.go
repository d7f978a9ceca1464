package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"

	"accountserver/actions/access"
	"accountserver/actions/mailhost"
	"accountserver/daemon/config"
	"accountserver/server/socketmap"
)

func (d *Daemon) newMailHost(accessService *access.Service) *mailhost.Service {
	c := d.Config
	options := mailhost.Options{Access: accessService, NameHold: c.NameHold.Std(), CacheAge: c.Cache.MaxAge.Std(), Directory: d.directory != nil}
	if c.Cache.Enabled {
		options.CacheBytes = c.Cache.MaxSize << 20
	}
	service := mailhost.New(d.pipeline, options)
	d.onStop(service.Close)

	warnOfRetired := func(ctx context.Context) error {
		retired, err := service.RetiredDomains(ctx)
		if len(retired) > 0 {
			d.Log.Warn("domains that are not in available_domains still have addresses, which go on working: list them again, store them with mail_domain/create, or delete the addresses", "domains", retired)
		}
		return err
	}
	d.pipeline.Every(24*time.Hour, "look for retired mail domains", warnOfRetired)
	d.onReload(func(*config.Config) error {
		// A store that is down must not fail the reload.
		d.workers.Go(func() { _ = warnOfRetired(d.background) })
		return nil
	})
	if c.Socketmap != nil {
		d.onStart(d.startSocketmap)
	}
	return service
}

func (d *Daemon) startSocketmap(context.Context) error {
	settings := d.Config.Socketmap
	var socket net.Listener
	var err error
	if settings.Path != "" {
		socket, err = listenUnix(string(settings.Path))
	} else {
		socket, err = net.Listen("tcp", settings.Addr)
	}
	if err != nil {
		return fmt.Errorf("socketmap.addr: %w", err)
	}
	d.onStop(socketmap.Serve(d.background, d.server, socket, socketmap.Options{Allow: settings.Networks, Log: d.Log}).Close)
	d.Log.Info("serving the socketmap", "addr", settings.Addr)
	return nil
}

// listenUnix replaces a socket that a killed daemon left behind. The socket is open
// to all, so its folder says who may connect.
func listenUnix(path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.Dial("unix", path); err == nil {
			conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			os.Remove(path)
		}
	}
	socket, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o666); err != nil {
		socket.Close()
		return nil, err
	}
	return socket, nil
}
