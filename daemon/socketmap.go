package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"reflect"
	"syscall"

	"accountserver/daemon/config"
	"accountserver/server/socketmap"
)

// socketmapListener is the socket on which Postfix asks. It is zero while there is none.
type socketmapListener struct {
	settings *config.Socketmap
	serving  *socketmap.Listener
}

func (l *socketmapListener) close() {
	if l.serving != nil {
		l.serving.Close()
	}
	*l = socketmapListener{}
}

// listenSocketmap leaves the socket and its connections alone unless its settings have changed.
func (d *Daemon) listenSocketmap(context.Context) (err error) {
	settings := d.Config.Socketmap
	if reflect.DeepEqual(settings, d.socketmap.settings) {
		return nil
	}
	if d.socketmap.close(); settings == nil {
		return nil
	}
	var socket net.Listener
	if settings.Path != "" {
		socket, err = listenUnix(string(settings.Path))
	} else {
		socket, err = net.Listen("tcp", settings.Addr)
	}
	if err != nil {
		return fmt.Errorf("socketmap.addr: %w", err)
	}
	d.socketmap = socketmapListener{settings, socketmap.Serve(d.running, d.server, socket, socketmap.Options{Allow: settings.Networks, Log: d.Log})}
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
