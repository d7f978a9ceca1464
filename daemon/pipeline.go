package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"accountserver/actions"
	"accountserver/actions/secretkey"
	"accountserver/backend"
	"accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const keyCheck = secretkey.CheckSetting

func (d *Daemon) secretKeyFile() string {
	return cmp.Or(string(d.Config.SecretKeyFile), filepath.Join(d.DataDir, "secret.key"))
}

func (d *Daemon) openPipeline(ctx context.Context) error {
	keyring, err := d.loadKeyring(ctx)
	if err != nil {
		return err
	}
	_, inSQL := d.store.(*sql.Store)
	options := actions.Options{
		Store: d.store, Keyring: keyring, Rules: rulesOf(d.Config), Now: d.Now, Log: d.Log,
		NameHold: d.Config.NameHold.Std(), CacheAge: d.Config.Cache.MaxAge.Std(),
		Directory: !inSQL, ReadReplica: d.Config.SQL.ReadDSN != "",
	}
	if d.Config.Cache.Enabled {
		options.CacheBytes = d.Config.Cache.MaxSize << 20
	}
	d.pipeline = actions.New(options)
	d.onStop(d.pipeline.Close)
	if d.Config.ReplicationKeys.Replication.LeaderURL != "" {
		d.follow()
	}
	return d.checkKeyring(ctx)
}

// loadKeyring makes a missing key file, unless the database already has a key.
func (d *Daemon) loadKeyring(ctx context.Context) (*secrets.Keyring, error) {
	path := d.secretKeyFile()
	keyring, err := secrets.Load(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return keyring, err
	}
	sealed, err := d.hasKeyCheck(ctx)
	if err == nil && !sealed {
		err = secrets.Create(path)
	}
	if err != nil {
		return nil, err
	}
	if keyring, err = secrets.Load(path); errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the secret key %s is missing, and the database holds secrets sealed under it: restore that file, or name it in secret_key_file", path)
	}
	return keyring, err
}

// hasKeyCheck reports whether a leader has ever started on the database.
func (d *Daemon) hasKeyCheck(ctx context.Context) (bool, error) {
	count, err := d.store.Read().Settings().Count(ctx, backend.SettingFilter{Name: new(keyCheck)})
	return count > 0, err
}

func (d *Daemon) checkKeyring(ctx context.Context) error {
	const label = "settings/" + keyCheck
	check := func(ctx context.Context, tables backend.Tables) error {
		setting, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(keyCheck)})
		if err != nil {
			return err
		}
		if _, err := d.pipeline.Keyring.Open(setting.Secret, label); err != nil {
			return fmt.Errorf("wrong secret key: %s is not the one that this database was sealed under", d.secretKeyFile())
		}
		return nil
	}
	if err := check(ctx, d.store.Read()); !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	if !d.leading() {
		return nil
	}
	return d.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if err := check(ctx, tx); !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		return tx.Settings().Insert(ctx, &backend.Setting{Name: keyCheck, Secret: d.pipeline.Keyring.Seal(nil, label)})
	})
}

func rulesOf(c *config.Config) *validators.Validator {
	return validators.New(validators.Rules{
		MinUsernameLen: c.MinUsernameLen, MaxUsernameLen: c.MaxUsernameLen,
		MinPasswordLen: c.MinPasswordLen, MaxPasswordLen: c.MaxPasswordLen,
		ForbiddenUsernames: c.ForbiddenUsernames, ForbiddenPasswords: c.ForbiddenPasswords,
		AvailableDomains: c.AvailableDomains, WebsiteRootDir: c.WebsiteRootDir,
		AvailableShards: c.Shards.Available, AllowedShards: c.Shards.Allowed,
		MinUID: c.MinBackendUID, MaxUID: c.MaxBackendUID,
	})
}
