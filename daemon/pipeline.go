package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/mail"
	"path/filepath"

	"accountserver/actions"
	"accountserver/actions/secretkey"
	"accountserver/daemon/config"
	"accountserver/internal/pwstrength"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

func (d *Daemon) secretKeyFile() string {
	return cmp.Or(string(d.Config.SecretKeyFile), filepath.Join(d.DataDir, "secret.key"))
}

func (d *Daemon) openPipeline(ctx context.Context) error {
	keyring, err := d.loadKeyring(ctx)
	if err != nil {
		return err
	}
	d.newPipeline(keyring, nil)
	d.node = d.newNode()
	if !d.node.Leading() {
		return d.checkSecretKey(ctx)
	}
	return d.bindSecretKey(ctx)
}

// newPipeline makes a pipeline with no topics. earlier is nil for the first.
func (d *Daemon) newPipeline(keyring *secrets.Keyring, earlier *actions.Pipeline) {
	options := actions.Options{
		Store: d.store, Keyring: keyring, Rules: rulesOf(d.Config), Now: d.Now, Steady: d.Steady, Log: d.Log,
		NameHold: d.Config.NameHold.Std(), CacheAge: d.Config.Cache.MaxAge.Std(),
		ReadReplica: d.Config.SQL.ReadDSN != "", OwnerWritesPerMinute: d.Config.OwnerWritesPerMinute, Trust: trustOf(d.Config), Replaces: earlier,
	}
	if d.Config.Cache.Enabled {
		options.CacheBytes = d.Config.Cache.MaxSize << 20
	}
	d.pipeline = actions.New(options)
	d.onStop(d.pipeline.Close)
}

// loadKeyring makes a missing key file, unless the database already has a key.
func (d *Daemon) loadKeyring(ctx context.Context) (*secrets.Keyring, error) {
	path := d.secretKeyFile()
	keyring, err := secrets.Load(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return keyring, err
	}
	sealed, err := secretkey.InUse(ctx, d.store.Read())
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

func (d *Daemon) checkSecretKey(ctx context.Context) error {
	return d.namingKeyFile(secretkey.Check(ctx, d.pipeline))
}

func (d *Daemon) bindSecretKey(ctx context.Context) error {
	return d.namingKeyFile(secretkey.Bind(ctx, d.pipeline))
}

func (d *Daemon) namingKeyFile(err error) error {
	if errors.Is(err, secretkey.ErrWrongKey) {
		return fmt.Errorf("%w: %s is not the one that this database was sealed under", err, d.secretKeyFile())
	}
	return err
}

func rulesOf(c *config.Config) *validators.Validator {
	var isWeak func(string, []string) bool
	if least := c.MinPasswordScore; least > 0 {
		isWeak = func(password string, personal []string) bool { return pwstrength.Score(password, personal...) < least }
	}
	return validators.New(validators.Rules{
		MinUsernameLen: c.MinUsernameLen, MaxUsernameLen: c.MaxUsernameLen,
		MinPasswordLen: c.MinPasswordLen, MaxPasswordLen: c.MaxPasswordLen, IsWeak: isWeak,
		ForbiddenUsernames: c.ForbiddenUsernames, ForbiddenPasswords: c.ForbiddenPasswords,
		AvailableDomains: c.AvailableDomains, WebsiteRootDir: c.WebsiteRootDir,
		AvailableShards: c.Shards.Available, AllowedShards: c.Shards.Allowed,
		Home: c.Unix.Home, Shell: c.Unix.Shell, FirstGID: c.Unix.FirstGID,
		MinUID: c.MinBackendUID, MaxUID: c.MaxBackendUID, Sender: senderOf(c),
	})
}

func senderOf(c *config.Config) string {
	if c.MailKeys.SMTP == nil {
		return ""
	}
	// The configuration has checked the address.
	from, _ := mail.ParseAddress(c.MailKeys.SMTP.From)
	return from.Address
}
