package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"

	"accountserver/actions/secretkey"
	"accountserver/internal/secrets"
)

// RotateSecretKey seals everything under the key file's newest generation, after
// adding one if add is set, and returns how many values it changed. The daemon
// may be running. The older generations stay in the file, so everything opens
// wherever this is cut short.
func RotateSecretKey(ctx context.Context, options Options, add bool) (resealed int, err error) {
	// A mistaken folder would get a new key and database, and rotate those.
	path := (&Daemon{Options: options}).secretKeyFile()
	if _, err := os.Stat(path); err != nil {
		return 0, fmt.Errorf("no secret key (give the daemon's --config and --data-dir): %w", err)
	}
	d, err := open(ctx, options)
	if err != nil {
		return 0, err
	}
	defer d.Stop()
	if options.Config.ReplicationKeys.Replication.LeaderURL != "" {
		return 0, errors.New("this node is a follower: rotate the key on the leader")
	}
	if add && options.Config.ReplicationKeys.Replication.Election {
		return 0, errors.New("any node may come to lead: append the new key to the file on every node, and run this with --reseal-only")
	}
	if add {
		if err := secrets.AddGeneration(path); err != nil {
			return 0, err
		}
	}
	resealed, err = secretkey.Reseal(ctx, d.pipeline)
	if _, finished := errors.AsType[*secretkey.UnopenedError](err); err != nil && !finished {
		err = fmt.Errorf("%w; keep every key in %s, and finish with --reseal-only", err, path)
	}
	return resealed, err
}
