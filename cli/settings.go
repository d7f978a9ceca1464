package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"accountserver/client"
)

// settings say where the server is, and who calls it.
type settings struct {
	URL        string `yaml:"url"`
	CA         string `yaml:"ca"`
	KeyFile    string `yaml:"key_file"`
	ClientCert string `yaml:"client_cert"`
	ClientKey  string `yaml:"client_key_file"`

	file    string
	timeout time.Duration
}

func (s *settings) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.URL, "url", "", "The server's `URL`. Several, with commas between them, are tried in turn.")
	flags.StringVar(&s.CA, "ca", "", "The `FILE` of the CA that signed the server's certificate.")
	flags.StringVar(&s.KeyFile, "key-file", "", "The `FILE` of an API key, a session's token or an SSO ticket; - is standard input.")
	flags.StringVar(&s.ClientCert, "client-cert", "", "The `FILE` of a client certificate.")
	flags.StringVar(&s.ClientKey, "client-key-file", "", "The `FILE` of that certificate's key.")
	flags.StringVar(&s.file, "config", "", "The `FILE` of settings.")
	flags.DurationVar(&s.timeout, "request-timeout", 90*time.Second, "How long to wait for each reply.")
}

// client returns the connection that the settings describe.
func (a *app) client() (*client.Client, error) {
	if a.connection != nil {
		return a.connection, nil
	}
	config, err := a.clientConfig()
	if err == nil {
		a.connection, err = client.New(config)
	}
	if err != nil {
		return nil, usageError{err}
	}
	return a.connection, nil
}

func (a *app) clientConfig() (config client.Config, err error) {
	saved, err := a.savedSettings()
	if err != nil {
		return config, err
	}
	s := &a.settings
	s.URL = cmp.Or(s.URL, a.Getenv("ACCOUNTCTL_URL"), saved.URL, a.LocalURL)
	s.CA = cmp.Or(s.CA, a.Getenv("ACCOUNTCTL_CA"), saved.CA)
	s.ClientCert = cmp.Or(s.ClientCert, a.Getenv("ACCOUNTCTL_CLIENT_CERT"), saved.ClientCert)
	s.ClientKey = cmp.Or(s.ClientKey, a.Getenv("ACCOUNTCTL_CLIENT_KEY_FILE"), saved.ClientKey)
	if key := a.Getenv("ACCOUNTCTL_KEY"); key != "" && s.KeyFile == "" {
		config.Token, a.keySource = key, "ACCOUNTCTL_KEY"
	} else {
		s.KeyFile = cmp.Or(s.KeyFile, a.Getenv("ACCOUNTCTL_KEY_FILE"), saved.KeyFile)
	}
	// What is found without being asked for goes to the local server alone.
	if strings.TrimSuffix(s.URL, "/") == a.LocalURL {
		if err := a.findLocalFiles(config.Token == "" && s.KeyFile == "" && s.ClientCert == ""); err != nil {
			return config, err
		}
	}
	if s.KeyFile != "" {
		if config.Token, err = a.readKey(s.KeyFile); err != nil {
			return config, err
		}
		a.keySource = s.KeyFile
	}
	for url := range strings.SplitSeq(s.URL, ",") {
		config.URLs = append(config.URLs, strings.TrimSpace(url))
	}
	config.CAFile, config.CertFile, config.CertKeyFile = s.CA, s.ClientCert, s.ClientKey
	config.Timeout, config.Attempts = s.timeout, 3
	return config, nil
}

func (a *app) readKey(file string) (string, error) {
	text, err := a.readLine(file)
	if err != nil {
		return "", fmt.Errorf("reading the key: %w", err)
	}
	if text = strings.TrimSpace(text); text == "" || strings.ContainsAny(text, " \n") {
		return "", fmt.Errorf("%s must hold a key, on one line", file)
	}
	return text, nil
}

// findLocalFiles takes the CA and the key from one data directory, so that a CA
// in the working directory cannot vouch for a server to get another's key.
func (a *app) findLocalFiles(wantKey bool) error {
	for _, dir := range a.DataDirs {
		ca, key := filepath.Join(dir, "tls", "ca.pem"), filepath.Join(dir, "admin.key")
		_, caErr := os.Stat(ca)
		_, keyErr := os.Stat(key)
		if wantKey && errors.Is(keyErr, fs.ErrPermission) {
			return fmt.Errorf("%s is closed to this user: use sudo, or give --key-file and --ca", dir)
		}
		if caErr != nil && keyErr != nil {
			continue
		}
		if caErr == nil {
			a.settings.CA = cmp.Or(a.settings.CA, ca)
		}
		if keyErr == nil && wantKey {
			a.settings.KeyFile = key
		}
		break
	}
	return nil
}

// savedSettings reads the file of settings. Paths in it start from its folder.
func (a *app) savedSettings() (saved settings, err error) {
	named := cmp.Or(a.settings.file, a.Getenv("ACCOUNTCTL_CONFIG"))
	path := named
	if dir := a.Getenv("XDG_CONFIG_HOME"); path == "" && dir != "" {
		path = filepath.Join(dir, "accountctl", "config.yml")
	}
	if dir := a.Getenv("HOME"); path == "" && dir != "" {
		path = filepath.Join(dir, ".config", "accountctl", "config.yml")
	}
	text, err := os.ReadFile(path)
	if named == "" && errors.Is(err, fs.ErrNotExist) {
		return saved, nil
	}
	if err != nil {
		return saved, fmt.Errorf("reading the settings: %w", err)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&saved); err != nil && !errors.Is(err, io.EOF) {
		return saved, fmt.Errorf("%s may hold url, ca, key_file, client_cert and client_key_file: %w", path, err)
	}
	for _, file := range []*string{&saved.CA, &saved.KeyFile, &saved.ClientCert, &saved.ClientKey} {
		if rest, inHome := strings.CutPrefix(*file, "~/"); inHome {
			*file = filepath.Join(a.Getenv("HOME"), rest)
		} else if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(filepath.Dir(path), *file)
		}
	}
	return saved, nil
}
