package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/internal/atomicfile"
	"accountserver/internal/secrets"
	"accountserver/internal/textfile"
)

func (d *Daemon) adminKeyFile() string { return filepath.Join(d.DataDir, "admin.key") }

// NewAdminKey writes a new administrator's key, and returns the file's path.
// The daemon may be running.
func NewAdminKey(ctx context.Context, options Options) (string, error) {
	if options.Config.ReplicationKeys.Replication.LeaderURL != "" {
		return "", errors.New("this node is a follower: make the key on the leader")
	}
	// A mistaken folder would get a new database, and a key that opens nothing.
	if settings := options.Config.SQL; settings.Driver == "sqlite" {
		if _, err := os.Stat((&Daemon{Options: options}).sqliteFile(settings)); err != nil {
			return "", fmt.Errorf("no database (give the daemon's --config and --data-dir): %w", err)
		}
	}
	d, err := open(ctx, options)
	if err != nil {
		return "", err
	}
	defer d.Stop()
	return d.adminKeyFile(), d.makeAdminKey(ctx, true)
}

func (d *Daemon) ensureAdmin(ctx context.Context) error {
	return d.makeAdminKey(ctx, false)
}

// makeAdminKey puts the key on disk before the store knows it, and gives the
// file its name after. So a crash leaves neither a key that nobody has, nor a
// file that does not work.
func (d *Daemon) makeAdminKey(ctx context.Context, replace bool) error {
	unlock, err := atomicfile.Lock(d.adminLockFile())
	if err != nil {
		return err
	}
	defer unlock()
	pending := d.adminKeyFile() + ".new"
	if err := d.settleAdminKey(ctx, pending); err != nil {
		return err
	}
	if has, err := access.HasAdmin(ctx, d.store.Read()); err != nil || has && !replace {
		return err
	}
	key := secrets.NewToken(access.KeyPrefix)
	if err := atomicfile.Write(pending, []byte(key+"\n"), 0o600); err != nil {
		return err
	}
	err = d.pipeline.Perform(ctx, "host/new_admin_key", func(ctx context.Context, tx *actions.Tx) error {
		if has, err := access.HasAdmin(ctx, tx); err != nil || has && !replace {
			return err
		}
		return access.InstallAdminKey(ctx, tx, key)
	})
	if err != nil {
		return err
	}
	return d.settleAdminKey(ctx, pending)
}

func (d *Daemon) settleAdminKey(ctx context.Context, pending string) error {
	key, err := textfile.ReadSecret(pending)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	known, err := access.KnowsKey(ctx, d.store.Read(), key)
	if err != nil {
		return err
	}
	if !known {
		return os.Remove(pending)
	}
	d.Log.Info("made an administrator's key", "file", d.adminKeyFile())
	return os.Rename(pending, d.adminKeyFile())
}
